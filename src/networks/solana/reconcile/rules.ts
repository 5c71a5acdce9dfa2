import { clock } from '../../../platform/clock.js';
import { sql } from '../../../platform/db/database.js';
import { type PolicyRules, rulesOf } from '../../../store/policies.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Change, Recovery } from '../../recovery.js';
import { domainHash, type SpendPolicy } from '../program/index.js';
import type { Solana } from '../solana.js';
import { chainIdOf } from '../wallets/addresses.js';
import { readOnChain } from '../wallets/on-chain.js';
import { differingTerms } from '../wallets/policy-terms.js';

/** The rules that the chain enforces, over the rest of `base`. Nothing if a domain is known only by its hash. */
async function rulesOn(
  { db }: Solana,
  orgId: string,
  base: PolicyRules,
  policy: SpendPolicy,
): Promise<PolicyRules | undefined> {
  const known = await db.rows<{ domain: string }>(sql`
    select distinct unnest(coalesce(allowed_domains, '{}') || blocked_domains) as domain from policies where org_id = ${orgId}`);
  const byHash = new Map(known.map(({ domain }) => [domainHash(domain).toString('hex'), domain]));
  const named = (hashes: Buffer[]): string[] =>
    hashes.flatMap((hash) => byHash.get(hash.toString('hex')) ?? []);
  const rules: PolicyRules = {
    ...base,
    name: `Recovered from the chain${base.name ? `: ${base.name}` : ''}`.slice(0, 200),
    per_payment_limit: policy.perCallLimit || null,
    daily_budget: policy.dailyBudget || null,
    rate_limit: policy.rateLimitCalls
      ? { calls: policy.rateLimitCalls, window_seconds: policy.rateLimitWindowSecs }
      : null,
    high_value_threshold: policy.highValueThreshold,
    allowed_domains: policy.allowedDomainHashes.length > 0 ? named(policy.allowedDomainHashes) : null,
    blocked_domains: named(policy.blockedDomainHashes),
  };
  const hasExpired = base.expires_at !== null && base.expires_at <= clock.date();
  return differingTerms(rules, policy).length === 0 && !hasExpired ? rules : undefined;
}

async function policyChange(
  solana: Solana,
  recovery: Recovery,
  wallet: WalletRow,
  policy: SpendPolicy,
): Promise<Change | undefined> {
  const { db } = solana;
  const version = Number(policy.version);
  const ours = await rulesOf(db, wallet);
  const differing = differingTerms(ours, policy);
  const isPending = wallet.chain_policy_version < wallet.policy_version;
  if (
    version < wallet.policy_version ||
    (version === wallet.policy_version && (isPending || differing.length === 0))
  )
    return undefined;

  const theirs = differing.length === 0 ? ours : await rulesOn(solana, wallet.org_id, ours, policy);
  const message = !theirs
    ? 'freeze it: the chain has a later policy, with a domain that the database does not know. Put the policy right, then unfreeze it'
    : theirs === ours
      ? `its policy is version ${version} on the chain, with the same terms`
      : `give it a copy of its policy with the chain's later ${differing.join(', ')}`;
  const apply = (): Promise<void> =>
    recovery.adoptPolicy(wallet.id, theirs === ours ? 'same' : (theirs ?? 'lost'), version);
  return { kind: 'wallet', id: wallet.id, message, apply };
}

/** A freeze, an unfreeze or a policy that the database has forgotten. */
export async function* ruleChanges(
  solana: Solana,
  recovery: Recovery,
  wallet: WalletRow,
): AsyncGenerator<Change> {
  const { account, policy } = await readOnChain(solana.chain, chainIdOf(wallet));
  if (account && account.statusVersion > wallet.status_version) {
    const version = Number(account.statusVersion);
    const frozen = !account.isActive;
    const apply = (): Promise<void> => recovery.adoptStatus(wallet.id, frozen, version);
    yield {
      kind: 'wallet',
      id: wallet.id,
      message: `it is ${frozen ? 'frozen' : 'active'} on the chain, by a later change`,
      apply,
    };
  }
  const change = policy && (await policyChange(solana, recovery, wallet, policy));
  if (change) yield change;
}
