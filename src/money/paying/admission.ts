// The bounds on spends that are accepted and have not ended. Postgres is asked now and then, and in between this process
// adds what it lets in, so that refusing a flood costs no statement.

import { sql } from '../../platform/db/database.js';
import type { Queryable } from '../../platform/db/statement.js';
import { ApiError, tooManyRequests } from '../../platform/errors.js';
import { hasRoom } from '../../platform/quota.js';
import type { WalletRow } from '../../store/wallets.js';
import type { Call } from '../services.js';

/** Against a wallet's bound. */
const ORGANISATION_TIMES = 2;
const PROCESS_TIMES = 8;
/** What a spend counts as while it needs no worker, or shares one with its batch. */
const IDLE_WEIGHT = 0.01;
const RECOUNT_MS = { whileRoom: 1000, whileFull: 250 };
/** An organisation that has asked nothing for this long no longer counts against the process. */
const FORGOTTEN_MS = 10_000;
const RETRY_SECONDS = 2;

/** By wallet. */
type Counts = Map<string, number>;

/** What this process knows of one organisation. */
interface Tally {
  stored: Counts;
  /** Let in, and not yet stored. */
  held: Counts;
  countedAt: number;
  /** `late` was stored while the count ran. */
  counting?: { done: Promise<void>; late: Counts } | undefined;
}

export interface Admission {
  /** Holds a place for a spend that is about to be stored. Returns the function to call once it is, or the 429. */
  enter(wallet: Pick<WalletRow, 'id' | 'org_id'>): Promise<(() => void) | ApiError>;
}

function add(counts: Counts, walletId: string, amount: number): void {
  const sum = (counts.get(walletId) ?? 0) + amount;
  if (sum > 0) counts.set(walletId, sum);
  else counts.delete(walletId);
}

function totalOf({ stored, held }: Tally): number {
  return [...stored.values(), ...held.values()].reduce((sum, count) => sum + count, 0);
}

async function countUnfinished(db: Queryable, orgId: string): Promise<Counts> {
  const isOpen = sql`status in ('pending', 'awaiting_approval')`;
  const rows = await db.rows<{ wallet_id: string; weight: number }>(sql`
    select wallet_id, sum(case when is_idle then ${IDLE_WEIGHT}::float8 else 1 end) as weight from (
      select wallet_id, case
        when status <> 'pending' or is_carried then true
        when call is not null and exists (
          select from paid_calls where id = p.id and transfer is not null and (answered_at is not null or p.call ? 'source')) then true
        else depth > 0 and exists (select from payments where id = (select parent_id from spends where id = p.id) and ${isOpen})
      end as is_idle
      from payments p where org_id = ${orgId} and ${isOpen}
      union all
      select wallet_id, status <> 'pending' from escrows where org_id = ${orgId} and ${isOpen}
    ) unfinished group by wallet_id`);
  return new Map(rows.map(({ wallet_id, weight }) => [wallet_id, weight]));
}

/**
 * A count may or may not have seen what is `held`, and what was stored `late`. So it gives a range, and the process's own
 * sum stands if it lies within that.
 */
function corrected({ stored, held }: Tally, counted: Counts, late: Counts): Counts {
  const counts: Counts = new Map();
  for (const walletId of new Set([...counted.keys(), ...late.keys()])) {
    const of = (source: Counts): number => source.get(walletId) ?? 0;
    add(counts, walletId, Math.min(Math.max(of(stored), of(counted) - of(held)), of(counted) + of(late)));
  }
  return counts;
}

export function createAdmission(db: Queryable, forWallet: number): Admission {
  const tallies = new Map<string, Tally>();
  const [forOrg, forProcess] = [forWallet * ORGANISATION_TIMES, forWallet * PROCESS_TIMES];
  const ageOf = ({ countedAt }: Tally): number => performance.now() - countedAt;

  function recount(orgId: string, tally: Tally): Promise<void> {
    const late: Counts = new Map();
    async function count(): Promise<void> {
      try {
        const counted = await countUnfinished(db, orgId);
        tally.stored = corrected(tally, counted, late);
        tally.countedAt = performance.now();
      } finally {
        tally.counting = undefined;
      }
    }
    tally.counting ??= { late, done: count() };
    return tally.counting.done;
  }

  function processTotal(): number {
    let total = 0;
    for (const [orgId, tally] of tallies) {
      if (ageOf(tally) > FORGOTTEN_MS && tally.held.size === 0 && !tally.counting) tallies.delete(orgId);
      else total += totalOf(tally);
    }
    return total;
  }

  function whoIsFull(tally: Tally, walletId: string): string | undefined {
    const [own, total] = [
      (tally.stored.get(walletId) ?? 0) + (tally.held.get(walletId) ?? 0),
      totalOf(tally),
    ];
    if (own >= forWallet) return `This wallet has too many unfinished spends; its limit is ${forWallet}`;
    if (!hasRoom({ own, total, most: forOrg }))
      return `This organisation has too many unfinished spends; its limit is ${forOrg}`;
    if (!hasRoom({ own: total, total: processTotal(), most: forProcess }))
      return 'Purser has too many unfinished spends';
    return undefined;
  }

  async function enter({ id, org_id }: Pick<WalletRow, 'id' | 'org_id'>): ReturnType<Admission['enter']> {
    const tally: Tally = tallies.get(org_id) ?? { stored: new Map(), held: new Map(), countedAt: -Infinity };
    tallies.set(org_id, tally);
    if (ageOf(tally) > RECOUNT_MS.whileRoom) await recount(org_id, tally);
    let full = whoIsFull(tally, id);
    if (full && ageOf(tally) > RECOUNT_MS.whileFull) {
      await recount(org_id, tally);
      full = whoIsFull(tally, id);
    }
    if (full) return tooManyRequests(`${full}. Nothing was stored.`, RETRY_SECONDS);

    add(tally.held, id, 1);
    return () => {
      add(tally.held, id, -1);
      add(tally.stored, id, 1);
      if (tally.counting) add(tally.counting.late, id, 1);
    };
  }

  return { enter };
}

/** Runs `store`, which stores one spend or one batch, unless a bound is reached. A repeat stores nothing, and always runs. */
export async function admitted<Result>(
  { services, earlier }: Pick<Call, 'services' | 'earlier'>,
  wallet: WalletRow,
  store: () => Promise<Result>,
): Promise<Result> {
  if (earlier) return store();
  const leave = await services.admission.enter(wallet);
  if (leave instanceof ApiError) throw leave;
  return store().finally(leave);
}
