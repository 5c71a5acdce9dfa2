import type { Purser } from '../../../../clients/typescript/src/client.js';
import type { Policy } from '../../../../clients/typescript/src/types.js';
import { useApi } from '../data/query.js';

const MAX_POLICIES_OFFERED = 1000;

export function policyName(policy: Policy): string {
  return policy.name || policy.id;
}

async function readPolicies(purser: Purser): Promise<Policy[]> {
  const policies = [];
  for await (const policy of purser.policies.list({ limit: 200 })) {
    if (policies.push(policy) === MAX_POLICIES_OFFERED) break;
  }
  return policies;
}

/** The newest policies, by id. */
export function usePolicies(): Map<string, Policy> {
  const { data = [] } = useApi(['policies'], readPolicies, 'slow');
  return new Map(data.map((policy) => [policy.id, policy]));
}
