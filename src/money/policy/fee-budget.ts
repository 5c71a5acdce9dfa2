import type { Failure } from '../../contracts/schemas/fields.js';
import type { NetworkName } from '../../contracts/schemas/network.js';
import { NETWORKS } from '../../networks/registry.js';
import { lockOn, type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import { ApiError } from '../../platform/errors.js';
import { TODAY } from '../books/fees.js';
import type { Services } from '../services.js';
import { IS_REACHED } from './fee-reserve.js';

/** What withdrawals may cost beyond the budget, in lamports: some two thousand, or a dozen that create an account. */
export const WITHDRAWAL_ALLOWANCE = 20_000_000n;
const CLAIM_SECONDS = 120;

export interface Claim {
  orgId: string;
  /** The id of the work. */
  subject: string;
  lamports: bigint;
  /** Whose account pays. */
  network: NetworkName;
  /** How far past the budget this work still goes on. */
  allowance?: bigint;
}

/** What bounds an organisation's fees. */
export interface FeeLimits {
  fee_budget: bigint | null;
  has_fee_ceiling: boolean;
}

/** The columns of `FeeLimits`, for the organisation `o`. */
export const FEE_LIMITS = sql`o.fee_budget, exists (select from fee_ceilings where org_id = o.id) as has_fee_ceiling`;

function pastBudget(budget: bigint | null): string {
  return (
    `The organisation has used its daily budget of ${budget} lamports for network fees. It starts anew at 00:00 UTC, ` +
    'and the operator can raise it with: purser org fee-budget'
  );
}

function pastShare(network: NetworkName): string {
  return (
    `The account that pays fees on ${NETWORKS[network].title} is low, and the organisation has used its share of what is left. ` +
    'The operator must top it up; `purser doctor` names it.'
  );
}

/** Counts work against limits that the caller has read. Returns why it must not start, if it must not. */
export async function claimUnder(
  tx: Transaction,
  { fee_budget: budget, has_fee_ceiling }: FeeLimits,
  claim: Claim,
): Promise<Failure | undefined> {
  if (budget === null && !has_fee_ceiling) return undefined;
  const { orgId, subject, lamports, network, allowance = 0n } = claim;
  tx.write(lockOn(`fees/${orgId}`));
  const isInBudget =
    budget === null
      ? sql`true`
      : sql`
    (select coalesce(sum(lamports), 0) from fee_days where org_id = ${orgId} and day = ${TODAY})
      + (select coalesce(sum(lamports), 0) from fee_claims where org_id = ${orgId} and expires_at > now())
      < ${budget + allowance}`;
  const { is_in_budget, is_in_share } = await tx.one<{ is_in_budget: boolean; is_in_share: boolean }>(sql`
    with verdict as (
      select ${isInBudget} as is_in_budget,
        not exists (select from fee_ceilings c where org_id = ${orgId} and network = ${network} and ${IS_REACHED}) as is_in_share
    ), claimed as (
      insert into fee_claims as claim
      select ${subject}, ${orgId}, ${lamports}, now() + make_interval(secs => ${CLAIM_SECONDS}), ${network}
      from verdict where is_in_budget and is_in_share
      on conflict (subject) do update set lamports = claim.lamports + excluded.lamports, expires_at = excluded.expires_at
    )
    table verdict`);
  if (is_in_budget && is_in_share) return undefined;
  return { code: 'fee_budget_exceeded', message: is_in_budget ? pastShare(network) : pastBudget(budget) };
}

export async function claimFees(tx: Transaction, claim: Claim): Promise<Failure | undefined> {
  const limits = await tx.one<FeeLimits>(
    sql`select ${FEE_LIMITS} from organisations o where id = ${claim.orgId}`,
  );
  return claimUnder(tx, limits, claim);
}

/** The same for a route, whose whole change is then undone. */
export async function requireFees(tx: Transaction, claim: Claim): Promise<void> {
  const failure = await claimFees(tx, claim);
  if (failure) throw new ApiError(403, failure.code, failure.message);
}

/** For what a change costs on the notary. Without one it is free. */
export async function requireNotaryFees(
  { networks: { notary } }: Pick<Services, 'networks'>,
  tx: Transaction,
  { id, org_id }: { id: string; org_id: string },
  lamports: bigint,
): Promise<void> {
  if (notary) await requireFees(tx, { orgId: org_id, subject: id, network: notary.network, lamports });
}

/** For work that has ended, with or without a transaction. */
export function dropClaims(tx: Transaction, subjects: string[]): void {
  if (subjects.length > 0) tx.write(sql`delete from fee_claims where subject = any(${subjects})`);
}

export function forgetOldClaims(db: Queryable): Promise<number> {
  return db.run(sql`delete from fee_claims where expires_at < now()`);
}
