// What follows when a plan will never land. Its entries become due again, apart from the payments that are to blame.

import type { Failure } from '../../../contracts/schemas/fields.js';
import { clock } from '../../../platform/clock.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { lockSpend, readPayment } from '../../../store/spends.js';
import { saveWallet } from '../../../store/wallets.js';
import { payeeFailure } from '../../network.js';
import { failureOf, type Unwritten } from '../rails/failures.js';
import type { Solana } from '../solana.js';
import { isInBatch, lockPlan } from './book-plan.js';
import type { Planned } from './plan.js';
import { type LedgerRow, saveLedger } from './store.js';

/** How long a float is left alone after the chain has refused to move it. */
const REST_MS = 10_000;
/** Refusals that concern every payment of a batch alike. */
const GENERAL = ['AgentInactive', 'DailyBudgetExceeded', 'GuardFrozen', 'GuardCapExceeded'];

interface Remedy {
  /** By payee. */
  failures?: Map<string, Failure>;
  changes?: Partial<LedgerRow>;
}

/** The chain does not say which part it refused, so the likeliest cause is removed first. Undefined if none can be. */
async function remedyFor(
  { chain }: Solana,
  { plan }: Planned,
  unwritten: Unwritten,
): Promise<Remedy | undefined> {
  const transfers = plan.batch?.transfers ?? [];
  const all = { failures: new Map(transfers.map(({ to }) => [to, failureOf(unwritten)])) };
  if (unwritten.status === 'dropped') return all;

  const payees = await Promise.all(
    transfers.map(async (one) => ({ ...one, ...(await chain.readPayee(one.to, true)) })),
  );
  const failures = new Map<string, Failure>();
  for (const payee of payees) {
    const failure = payeeFailure(payee);
    if (failure) failures.set(payee.to, failure);
  }
  const hasClosed = payees.some(({ canReceive, createsAccount }) => !canReceive && !createsAccount);
  if (failures.size > 0 || hasClosed) return { failures };

  const move = BigInt(plan.move);
  if (move > 0n || (move < 0n && transfers.length === 0))
    return { changes: { rests_until: new Date(clock.now() + REST_MS) } };
  if (transfers.length === 0) return undefined;
  const isGeneral = transfers.length === 1 || GENERAL.includes(unwritten.reason);
  return isGeneral ? all : { changes: { max_payees: Math.ceil(transfers.length / 2) } };
}

/** Discards the plan, and makes its entries due again. The caller holds `lockPlan`. */
export function unplan(tx: Transaction, planned: Planned, changes: Partial<LedgerRow> = {}): void {
  tx.write(sql`update entries e set index = null, bytes = null where ${isInBatch(planned)}`);
  saveLedger(tx, planned.ledger, { plan: null, ...changes });
  saveWallet(tx, planned.wallet, { float_moving: 0n });
}

export async function dropPlan(solana: Solana, planned: Planned, unwritten: Unwritten): Promise<void> {
  const remedy = await remedyFor(solana, planned, unwritten);
  solana.log.warn({ wallet_id: planned.wallet.id, ...unwritten }, "a ledger's transaction did not land");
  await solana.db.transaction(async (tx) => {
    const locked = await lockPlan(tx, planned);
    if (!locked) return;
    unplan(tx, planned, remedy?.changes);
    const failed = locked.paid.flatMap(({ id, payee }) => {
      const failure = remedy?.failures?.get(payee);
      return failure ? [{ id, failure }] : [];
    });
    for (const { id, failure } of failed)
      await solana.core.failPayment(tx, await lockSpend(tx, id, readPayment), failure);
    // One fee was spent, however many payments it was for.
    if (failed[0] && unwritten.status === 'refused') await solana.core.noteRefusal(tx, failed[0].id);
  });
  if (!remedy)
    throw new Error(`The ledger of ${planned.wallet.id} cannot go on. ${failureOf(unwritten).message}`);
}
