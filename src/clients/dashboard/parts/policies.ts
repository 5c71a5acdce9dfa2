import type { Policy } from '../../../contracts/schemas/policy.js';
import type { Choice } from '../forms/fields.js';
import { inUsdc } from '../text/amounts.js';
import { useAllOf } from './all-of.js';

export function policyName(policy: Policy): string {
  return policy.name || 'Unnamed policy';
}

/** The newest policies, by id. */
export function usePolicies(): Map<string, Policy> {
  return new Map(
    useAllOf('policies', (purser) => purser.policies.list({ limit: 200 })).map((policy) => [
      policy.id,
      policy,
    ]),
  );
}

/** Policies that share a name are told apart by their budget and the end of their id. */
export function policyChoices(policies: Policy[]): Choice[] {
  return policies.map((policy) => {
    const { id, daily_budget, status } = policy;
    const isShared = policies.some((other) => other !== policy && policyName(other) === policyName(policy));
    const notes = [
      isShared && (daily_budget ? `${inUsdc(daily_budget)} a day` : 'no daily budget'),
      isShared && `…${id.slice(-6)}`,
      status === 'expired' && status,
    ];
    return [id, policyName(policy) + (notes.some(Boolean) ? ` (${notes.filter(Boolean).join(', ')})` : '')];
  });
}
