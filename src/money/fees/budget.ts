import type { Failure } from '../../contracts/schemas/fields.js';
import type { NetworkName } from '../../contracts/schemas/network.js';
import type { Org } from '../../contracts/schemas/org.js';
import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import { andEqual } from '../../platform/db/page.js';
import { ApiError } from '../../platform/errors.js';
import { IS_REACHED, TODAY } from './reserve.js';

/** About what each kind of work costs, in lamports. These only stand in until its true cost is booked. */
export const EXPECTED = {
  signature: 10_000n,
  /** A record, or a USDC account. */
  account: 1_500_000n,
  wallet: 5_000_000n,
  /** A ledger and its float. */
  ledger: 9_000_000n,
} as const;

/** What withdrawals may cost beyond the budget, in lamports: some two thousand, or a dozen that create an account. */
export const WITHDRAWAL_ALLOWANCE = 20_000_000n;
const CLAIM_SECONDS = 120;

export interface Claim {
  orgId: string;
  /** The id of the work. */
  subject: string;
  lamports: bigint;
  /** Whose account pays. By default Solana's. */
  network?: NetworkName;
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
    `The account that pays fees on ${network === 'base' ? 'Base' : 'Solana'} is low, and the organisation has used its share of what is left. ` +
    'The operator must top it up; `purser doctor` names it.'
  );
}

/** Counts work against limits that the caller has read. Answers why it must not start, if it must not. */
export async function claimUnder(
  tx: Transaction,
  { fee_budget: budget, has_fee_ceiling }: FeeLimits,
  claim: Claim,
): Promise<Failure | undefined> {
  if (budget === null && !has_fee_ceiling) return undefined;
  const { orgId, subject, lamports, network = 'solana', allowance = 0n } = claim;
  tx.write(sql`select pg_advisory_xact_lock(hashtextextended(${`fees/${orgId}`}, 0))`);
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

/** For work that ended without a transaction. */
export function dropClaim(tx: Transaction, subject: string): void {
  tx.write(sql`delete from fee_claims where subject = ${subject}`);
}

export function forgetOldClaims(db: Queryable): Promise<number> {
  return db.run(sql`delete from fee_claims where expires_at < now()`);
}

export type Fees = Org['fees'];

/** By organisation: of one if it is named, and else of all. */
export async function readFees(db: Queryable, orgId?: string): Promise<Map<string, Fees>> {
  const rows = await db.rows<Fees & { id: string }>(sql`
    select o.id, o.fee_budget::float8 as daily_budget_lamports, coalesce(sum(lamports), 0)::float8 as total_lamports,
      coalesce(sum(lamports) filter (where day = ${TODAY}), 0)::float8 as today_lamports
    from organisations o left join fee_days on org_id = o.id where true ${andEqual('o.id', orgId)} group by o.id`);
  return new Map(rows.map(({ id, ...fees }) => [id, fees]));
}
