import { keylessActor } from '../../contracts/schemas/activity.js';
import { domainHash, type SpendPolicy } from '../../networks/solana/program/index.js';
import { sql } from '../../platform/db/database.js';
import { differingTerms } from '../policies/chain-terms.js';
import { createPolicy } from '../policies/changes.js';
import { NO_LIMITS, type PolicyRules, rulesOf } from '../policies/store.js';
import type { Services } from '../services.js';
import { freezeWith, saveStatus } from '../wallets/freezes.js';
import { readOnChain } from '../wallets/on-chain.js';
import { chainIdOf, lockWallet, saveWallet, type WalletRow } from '../wallets/store.js';
import type { Change } from './change.js';

/** The rules that the chain enforces, over the rest of `base`. Nothing if a domain is known only by its hash. */
async function rulesOn(
  { db }: Services,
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
  const hasExpired = base.expires_at !== null && base.expires_at <= new Date();
  return differingTerms(rules, policy).length === 0 && !hasExpired ? rules : undefined;
}

async function policyChange(
  services: Services,
  wallet: WalletRow,
  policy: SpendPolicy,
): Promise<Change | undefined> {
  const { db } = services;
  const version = Number(policy.version);
  const ours = await rulesOf(db, wallet);
  const differing = differingTerms(ours, policy);
  const isPending = wallet.chain_policy_version < wallet.policy_version;
  if (
    version < wallet.policy_version ||
    (version === wallet.policy_version && (isPending || differing.length === 0))
  )
    return undefined;

  const theirs = differing.length === 0 ? ours : await rulesOn(services, wallet.org_id, ours, policy);
  const message = !theirs
    ? 'freeze it: the chain has a later policy, with a domain that the database does not know. Put the policy right, then unfreeze it'
    : theirs === ours
      ? `its policy is version ${version} on the chain, with the same terms`
      : `give it a copy of its policy with the chain's later ${differing.join(', ')}`;
  const apply = (): Promise<unknown> =>
    db.transaction(async (tx) => {
      const fields =
        theirs &&
        Object.fromEntries(Object.keys(NO_LIMITS).map((name) => [name, theirs[name as keyof PolicyRules]]));
      const policy_id =
        fields && theirs !== ours
          ? (await createPolicy(services, tx, wallet.org_id, fields)).id
          : wallet.policy_id;
      const locked = await lockWallet(tx, wallet.id);
      const saved = saveWallet(tx, locked, {
        policy_id,
        chain_policy_version: version,
        policy_version: theirs ? version : version + 1,
      });
      if (!theirs)
        freezeWith(services, tx, saved, {
          cause: null,
          actor: keylessActor('purser'),
          reason: 'Its policy was lost when the database was restored',
        });
    });
  return { kind: 'wallet', id: wallet.id, message, apply };
}

/** A freeze, an unfreeze or a policy that the database has forgotten. */
export async function* ruleChanges(services: Services, wallet: WalletRow): AsyncGenerator<Change> {
  const { account, policy } = await readOnChain(services.chain, chainIdOf(wallet));
  if (account && account.statusVersion > wallet.status_version) {
    const version = Number(account.statusVersion);
    const frozen = !account.isActive;
    const apply = (): Promise<unknown> =>
      services.db.transaction(async (tx) => {
        const locked = await lockWallet(tx, wallet.id);
        if (locked.status_version >= version) return;
        const saved =
          locked.frozen === frozen
            ? locked
            : saveStatus(services, tx, locked, { frozen, reason: null, subjectId: wallet.id });
        saveWallet(tx, saved, { status_version: version, chain_status_version: version });
      });
    yield {
      kind: 'wallet',
      id: wallet.id,
      message: `it is ${frozen ? 'frozen' : 'active'} on the chain, by a later change`,
      apply,
    };
  }
  const change = policy && (await policyChange(services, wallet, policy));
  if (change) yield change;
}
