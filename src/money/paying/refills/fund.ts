import { formatAmount, least } from '../../../contracts/amount.js';
import { newId } from '../../../contracts/ids.js';
import { keylessActor } from '../../../contracts/schemas/activity.js';
import type { Failure } from '../../../contracts/schemas/fields.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { Waiting } from '../../../contracts/workflows/temporal.js';
import { WAITING } from '../../../contracts/workflows/temporal.js';
import type { RefillResult } from '../../../contracts/workflows/wallet.js';
import { emit } from '../../../events/log/emit.js';
import { EXPECTED } from '../../../networks/fees.js';
import { clock } from '../../../platform/clock.js';
import type { Queryable, Transaction } from '../../../platform/db/database.js';
import { sql } from '../../../platform/db/database.js';
import { ApiError } from '../../../platform/errors.js';
import { balanceOn } from '../../../store/accounts.js';
import { outOfSyncFailure } from '../../../store/out-of-sync.js';
import type { TransferRow } from '../../../store/transfers.js';
import { readTransfer } from '../../../store/transfers.js';
import type { RefillTerms, WalletRow } from '../../../store/wallets.js';
import { lockWallet, readWallet } from '../../../store/wallets.js';
import { presentWallet, sourceOf } from '../../orgs/present-wallet.js';
import { requireFees } from '../../policy/fee-budget.js';
import type { Services } from '../../services.js';
import { noticeDeposits } from '../spends/current-books.js';
import { startTransfer } from '../transfers/store.js';
import { fundsCheck } from '../transfers/treasury-funds.js';
import type { RefillRow } from './start.js';
import { dueRefill, startRefillIfLow } from './start.js';

/** A step that waits longer for its funding leaves the rest to the workflow's timer. */
const FUNDING_WAIT_MS = 2500;
/** A funding that the chain refuses costs a fee. */
const AFTER_REFUSAL_MS = 60_000;

type FundsCheck = Awaited<ReturnType<typeof fundsCheck>>;

/** The day's fundings that nobody asked for. One that a restore forgot has no asker, and so counts too. */
async function refilledToday(db: Queryable, walletId: string): Promise<bigint> {
  const { sum } = await db.one<{ sum: bigint }>(sql`
    select coalesce(sum(amount), 0)::bigint as sum from transfers
    where wallet_id = ${walletId} and kind = 'funding' and status <> 'failed' and coalesce(requested_by->>'type', 'purser') = 'purser'
      and created_at >= date_trunc('day', now(), 'UTC')`);
  return sum;
}

/** Stores the funding and returns its id, or else why there can be none now. */
async function startFunding(
  services: Services,
  tx: Transaction,
  wallet: WalletRow,
  terms: RefillTerms,
  requireFunds: FundsCheck,
): Promise<string | Failure> {
  const { network } = terms;
  if (wallet.ahead_reason) return outOfSyncFailure(wallet.ahead_reason);
  const limit = BigInt(terms.daily_limit);
  const amount = least(
    BigInt(terms.to) - balanceOn(wallet, network),
    limit - (await refilledToday(tx, wallet.id)),
  );
  if (amount <= 0n)
    return {
      code: 'daily_limit',
      message: `Refills have brought their limit of ${formatAmount(limit)} USDC today. They go on at 00:00 UTC.`,
    };
  const id = newId('trf');
  try {
    await requireFunds(tx, amount);
    await requireFees(tx, { orgId: wallet.org_id, subject: id, network, lamports: EXPECTED.signature });
  } catch (error) {
    if (error instanceof ApiError) return { code: error.code, message: error.message };
    throw error;
  }
  const funding = {
    id,
    org_id: wallet.org_id,
    wallet_id: wallet.id,
    kind: 'funding',
    network,
    amount,
    recipient: null,
  } as const;
  await startTransfer(services, tx, { ...funding, requested_by: keylessActor('purser') }, wallet.agent_id);
  return id;
}

function fail(
  services: Services,
  tx: Transaction,
  refill: RefillRow,
  wallet: WalletRow,
  failure: Failure,
): RefillResult {
  const isNews = refill.failure !== failure.code;
  if (isNews) {
    tx.write(sql`update refills set failure = ${failure.code} where id = ${refill.id}`);
    emit(services, tx, sourceOf(wallet, refill.id), {
      type: 'wallet.refill_failed',
      data: { ...presentWallet(wallet), failure },
    });
  }
  return { status: 'failed', cause: failure.code, isNews };
}

/** Takes a refill one step on, under its wallet's lock. Returns its result, or the id of a funding to wait for. */
async function advance(
  services: Services,
  tx: Transaction,
  { id, wallet_id }: RefillRow,
  requireFunds: FundsCheck,
  network: NetworkName,
): Promise<RefillResult | string> {
  const [wallet, refill, pending] = await Promise.all([
    lockWallet(tx, wallet_id),
    tx.first<RefillRow>(sql`select * from refills where id = ${id}`),
    // Also one that a person has asked for, which may be enough.
    tx.first<TransferRow>(
      sql`select * from transfers where status = 'pending' and wallet_id = ${wallet_id} and kind = 'funding' limit 1`,
    ),
  ]);
  if (!refill) return { status: 'not_needed' };
  if (pending) return pending.id;

  const tried = refill.transfer_id ? await readTransfer(tx, refill.transfer_id) : undefined;
  const terms = dueRefill(wallet);
  if (tried?.status === 'confirmed' || terms?.network !== network) {
    tx.write(sql`delete from refills where id = ${id}`);
    await startRefillIfLow(services, tx, wallet);
    return { status: tried?.status === 'confirmed' ? 'refilled' : 'not_needed' };
  }
  const isRecent = tried && clock.now() - tried.created_at.getTime() < AFTER_REFUSAL_MS;
  const started =
    (isRecent && tried.failure) || (await startFunding(services, tx, wallet, terms, requireFunds));
  if (typeof started !== 'string') return fail(services, tx, refill, wallet, started);
  tx.write(sql`update refills set transfer_id = ${started} where id = ${id}`);
  return started;
}

/** Funds a refill's wallet if it is still low. Safe to repeat and to race. */
export async function makeRefill(services: Services, id: string): Promise<RefillResult | Waiting> {
  const { db, changes } = services;
  const refill = await db.first<RefillRow>(sql`select * from refills where id = ${id}`);
  if (!refill) return { status: 'not_needed' };
  const wallet = await readWallet(db, refill.wallet_id);
  if (wallet.awaits_registration) return WAITING;
  const network = wallet.refill?.network ?? wallet.default_network;
  // The books may lack a deposit, or after a restore an earlier refill.
  await noticeDeposits(services, wallet, network);
  const requireFunds = await fundsCheck(services, network, wallet.org_id);

  for (;;) {
    const result = await db.transaction((tx) => advance(services, tx, refill, requireFunds, network));
    if (typeof result !== 'string') return result;
    const isEnded = ({ status }: TransferRow): boolean => status !== 'pending';
    const funding = await changes.waitFor(result, {
      read: () => readTransfer(db, result),
      until: isEnded,
      timeoutMs: FUNDING_WAIT_MS,
    });
    if (!isEnded(funding)) return WAITING;
  }
}
