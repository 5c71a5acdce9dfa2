import type { TransactionInstruction } from '@solana/web3.js';
import { sha256 } from '../../../platform/sha256.js';
import { type Call, type Deployment, encode, u64 } from './encode.js';
import { MAX_DOMAINS_PER_LIST } from './limits.js';
import type { FundedChange } from './wallet-instructions.js';

/** A limit that is zero, empty or left out does not apply. */
export interface PolicyTerms {
  dailyBudget?: bigint;
  perCallLimit?: bigint;
  rateLimitCalls?: number;
  rateLimitWindowSecs?: number;
  /** 10 USDC when left out; 0 has the chain enforce every payment. */
  highValueThreshold?: bigint;
  allowedDomainHashes?: Uint8Array[];
  blockedDomainHashes?: Uint8Array[];
}

export interface PolicyChange extends FundedChange {
  /** Must be above the stored policy's. */
  version: bigint;
  policy: PolicyTerms;
}

// The most hashes that fit in a transaction beside the rest of either instruction that carries them.
const HASHES_PER_TRANSACTION = 23;

function policyAccounts(
  { addresses }: Deployment,
  { agentId, owner, payer }: PolicyChange,
): Call['accounts'] {
  return { payer, owner, agent_wallet: addresses.wallet(agentId), spend_policy: addresses.policy(agentId) };
}

function limitArgs({ version, policy }: PolicyChange): Call['args'] {
  return {
    version: u64(version),
    daily_budget: u64(policy.dailyBudget ?? 0n),
    per_call_limit: u64(policy.perCallLimit ?? 0n),
    rate_limit_calls: policy.rateLimitCalls ?? 0,
    rate_limit_window_secs: policy.rateLimitWindowSecs ?? 0,
    high_value_threshold: policy.highValueThreshold === undefined ? null : u64(policy.highValueThreshold),
  };
}

function hashArgs(hashes: Uint8Array[]): number[][] {
  return hashes.map((hash) => [...hash]);
}

function stagedInstructions(deployment: Deployment, change: PolicyChange): TransactionInstruction[] {
  const { programId, addresses } = deployment;
  const { allowedDomainHashes: allowed = [], blockedDomainHashes: blocked = [] } = change.policy;
  const hashes = [...allowed, ...blocked];
  const accounts = {
    ...policyAccounts(deployment, change),
    policy_draft: addresses.policyDraft(change.agentId),
  };

  const stages: TransactionInstruction[] = [];
  for (let offset = 0; offset < hashes.length; offset += HASHES_PER_TRANSACTION) {
    const chunk = hashes.slice(offset, offset + HASHES_PER_TRANSACTION);
    const args = { version: u64(change.version), offset, domain_hashes: hashArgs(chunk) };
    stages.push(encode(programId, 'stage_policy_domains', { accounts, args }));
  }
  const args = {
    ...limitArgs(change),
    allowed_count: allowed.length,
    blocked_count: blocked.length,
    domains_digest: [...sha256(Buffer.concat(hashes))],
  };
  return [...stages, encode(programId, 'commit_spend_policy', { accounts, args })];
}

/** One instruction for short lists; otherwise stages and a commit. Only the last one changes the policy. */
export function policyInstructions(deployment: Deployment, change: PolicyChange): TransactionInstruction[] {
  const { allowedDomainHashes: allowed = [], blockedDomainHashes: blocked = [] } = change.policy;
  if (Math.max(allowed.length, blocked.length) > MAX_DOMAINS_PER_LIST) {
    throw new RangeError(`A domain list has at most ${MAX_DOMAINS_PER_LIST} entries`);
  }
  if (allowed.length + blocked.length > HASHES_PER_TRANSACTION) return stagedInstructions(deployment, change);

  const accounts = policyAccounts(deployment, change);
  const args = {
    ...limitArgs(change),
    allowed_domain_hashes: hashArgs(allowed),
    blocked_domain_hashes: hashArgs(blocked),
  };
  return [encode(deployment.programId, 'set_spend_policy', { accounts, args })];
}
