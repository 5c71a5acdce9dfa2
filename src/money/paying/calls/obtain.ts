// A challenge becomes a credential, for a caller that sends it itself. The payment's workflow checks, reserves and signs.

import { clock } from '../../../platform/clock.js';
import type { Transaction } from '../../../platform/db/database.js';
import { ApiError, Unavailable } from '../../../platform/errors.js';
import type { IdempotencyClaim } from '../../../platform/http/idempotency.js';
import { earlierResult, rememberResult } from '../../../platform/http/idempotency.js';
import type { Offer } from '../../../protocols/buying.js';
import type { ToolCall } from '../../../protocols/mcp.js';
import { credentialFor } from '../../../protocols/protocols.js';
import type { PaymentRow } from '../../../store/spends.js';
import { readPayment } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { refusalError } from '../refusal.js';
import { recoveredId } from '../repeats.js';
import { presentPayment } from '../spends/present.js';
import type { Attempt } from './attempts.js';
import { beginAttempt } from './attempts.js';
import type { Challenge } from './choose-offer.js';
import type { Earlier, EarlierCall, Meaning, Repeat } from './earlier.js';
import {
  findEarlier,
  forgetEnded,
  lockSameCalls,
  meaningOf,
  readEarlier,
  refuseUnlessJoinable,
  repeatRefusal,
} from './earlier.js';
import type { Order } from './order.js';
import { offerFor, placeOrder } from './order.js';
import type { Reading } from './purchase.js';
import { readPurchase } from './purchase.js';
import { needsRenewal, renewWith } from './renew.js';
import type { Asked } from './sign-in.js';
import type { Identity } from './store.js';
import { noteCaller } from './store.js';

/** A payment can wait for a parent, for a network, or for Temporal. */
const SIGNING_MS = 60_000;

export interface Wanted<Free> {
  order: Order;
  /** Is called at most once, and not for a free URL unless it is a repeat. */
  identify(): Promise<Identity>;
  /** Makes the unpaid request. */
  ask(): Promise<Asked<Free>>;
  /** Given under an `Idempotency-Key`. */
  claim?: Omit<IdempotencyClaim, 'fingerprint'> & Partial<IdempotencyClaim>;
  isRetry: boolean;
  buysAgain: boolean;
  /** How long it waits for an approval, and if given for the signing too. */
  patience: { approvalMs: number; signingMs?: number };
  signal: AbortSignal;
  onPlaced(tx: Transaction, paymentId: string): void;
}

export interface Issued {
  purchase: Reading;
  headers: Record<string, string>;
  /** The caller must end it. */
  attempt: Attempt;
  /** Whether the seller may have seen this credential before. */
  isResent: boolean;
}

export type Obtained<Free> =
  | { free: Free }
  | { issued: Issued }
  /** The payment whose result was kept for a repeat. */
  | { keptId: string }
  /** The payment that it has waited for in vain. */
  | { waiting: PaymentRow };

type Turn =
  | { meaning: 'ask' }
  | { meaning: Exclude<Meaning, 'send' | 'already_paid'>; id: string }
  | { meaning: 'send'; id: string; attempt: Attempt; isNew: boolean };

/** What one request knows by now. */
interface Progress {
  repeat: Repeat;
  /** The payment that it has made, or whose approval it has joined. It follows that one to its end. */
  ownId?: string;
  offer?: Offer | ApiError;
  tool?: ToolCall | undefined;
}

function refusalOfRow(services: Services, row: PaymentRow): ApiError {
  const payment = presentPayment(services, row);
  return refusalError(payment, { payment });
}

function claimOfCall({ claim }: Wanted<unknown>, { fingerprint }: Identity): IdempotencyClaim | undefined {
  return claim && { fingerprint, ...claim };
}

async function earlierOf(
  services: Services,
  tx: Transaction,
  wanted: Wanted<unknown>,
  { repeat, ownId }: Progress,
): Promise<Earlier | undefined> {
  const claim = claimOfCall(wanted, repeat);
  if (claim || ownId) lockSameCalls(tx, repeat);
  const keyedId =
    claim && (await earlierResult<{ paymentId: string }>(services, tx, claim))?.result.paymentId;
  const knownId = keyedId ?? ownId;
  if (knownId) {
    const known = await readEarlier(tx, knownId);
    const meaning = known && meaningOf(known, { isRetry: repeat.isRetry || keyedId !== undefined });
    if (known && meaning) return { ...known, meaning };
    const row = await readPayment(tx, knownId);
    // Retention has removed its call.
    if (!known && row.status === 'settled') throw repeatRefusal(services, 'already_paid', row);
    const isRefused = row.status === 'blocked' || row.status === 'failed';
    if (isRefused && (ownId === knownId || row.call?.source === 'credentials'))
      throw refusalOfRow(services, row);
  }
  return wanted.buysAgain ? undefined : findEarlier(tx, repeat);
}

/** Decides, under the lock of all calls that are the same, whether this one joins another or is a purchase. */
function takeTurn(services: Services, wanted: Wanted<unknown>, progress: Progress): Promise<Turn> {
  const { order } = wanted;
  const { repeat, offer } = progress;
  return services.db.transaction(async (tx): Promise<Turn> => {
    const earlier = await earlierOf(services, tx, wanted, progress);
    if (earlier) await refuseUnlessJoinable(services, tx, order, earlier);
    const meaning = earlier?.meaning ?? 'send';
    if (meaning === 'send' && !offer) return { meaning: 'ask' };

    let id = earlier?.id;
    if (!id) {
      if (!offer || offer instanceof ApiError) throw offer;
      if (wanted.buysAgain) forgetEnded(tx, repeat);
      id = await placeOrder(services, tx, order, { offer, identity: repeat, tool: progress.tool });
      wanted.onPlaced(tx, id);
    }
    const claim = claimOfCall(wanted, repeat);
    if (claim && meaning !== 'wait') await rememberResult(services, tx, claim, { paymentId: id });
    if (meaning === 'replay' && !wanted.signal.aborted) await noteCaller(tx, id, 'received');
    if (meaning !== 'send') return { meaning: meaning === 'already_paid' ? 'wait' : meaning, id };
    const attempt = await beginAttempt(services, tx, id);
    return attempt ? { meaning, id, attempt, isNew: !earlier } : { meaning: 'wait', id };
  });
}

/** Past a bound on unfinished spends, a call can still join an earlier one. */
async function takeTurnIfAdmitted(
  services: Services,
  wanted: Wanted<unknown>,
  progress: Progress,
): Promise<Turn> {
  if (!progress.offer || progress.offer instanceof ApiError) return takeTurn(services, wanted, progress);
  const leave = await services.admission.enter(wanted.order.terms.wallet);
  if (leave instanceof ApiError) return takeTurn(services, wanted, { ...progress, offer: leave });
  return takeTurn(services, wanted, progress).finally(leave);
}

/** Undefined if the payment must first be approved, or needs a newer challenge. */
async function awaitSigning(
  services: Services,
  { signal, patience }: Wanted<unknown>,
  { id, attempt, isNew }: Extract<Turn, { meaning: 'send' }>,
  challenge: Challenge | undefined,
): Promise<Obtained<never> | undefined> {
  const read = (): Promise<Reading> => readPurchase(services, id);
  const isStale = ({ payment, call }: Reading): boolean => !call.renewal && needsRenewal(payment, call);
  const before = isNew ? undefined : await read();
  if (before && challenge && isStale(before)) await renewWith(services, id, before.call.offer, challenge);
  const purchase = await services.changes.waitFor(id, {
    read,
    until: (now) => now.payment.status !== 'pending' || now.transfer !== null || isStale(now),
    timeoutMs: patience.signingMs ?? SIGNING_MS,
    signal,
  });
  const { payment, call } = purchase;
  if (payment.status === 'blocked' || payment.status === 'failed') throw refusalOfRow(services, payment);
  if (payment.status === 'settled') throw repeatRefusal(services, 'already_paid', payment);
  if (signal.aborted) return { waiting: payment };
  if (payment.status === 'awaiting_approval' || isStale(purchase)) return undefined;
  if (!call.transfer) return { waiting: payment };
  const headers = await credentialFor(call.offer, call.transfer);
  return { issued: { purchase, headers, attempt, isResent: Boolean(before?.transfer) } };
}

/** A restored database has forgotten the key, and `purser reconcile` has found what it paid. */
async function refuseIfRecovered(services: Services, { terms: { tag } }: Order): Promise<void> {
  const id = await recoveredId({ services, tag }, 'pay');
  if (id) throw repeatRefusal(services, 'already_paid', await readPayment(services.db, id));
}

export async function obtainCredential<Free>(
  services: Services,
  wanted: Wanted<Free>,
): Promise<Obtained<Free>> {
  const { order, signal, patience } = wanted;
  const since = clock.date();
  const begin = async (): Promise<Progress> => ({ repeat: { ...(await wanted.identify()), since } });
  await refuseIfRecovered(services, order);
  let progress = wanted.isRetry || wanted.claim ? await begin() : undefined;
  let challenge: Challenge | undefined;
  let approvalEndsAt: number | undefined;

  for (;;) {
    const turn: Turn = progress ? await takeTurnIfAdmitted(services, wanted, progress) : { meaning: 'ask' };
    if (turn.meaning === 'ask') {
      const asked = await wanted.ask();
      if ('free' in asked) return asked;
      challenge = asked.challenge;
      const [known, offer] = await Promise.all([progress ?? begin(), offerFor(services, order, challenge)]);
      if (signal.aborted) throw new Unavailable('The request ended before anything was paid');
      progress = { ...known, offer, tool: challenge.tool };
      continue;
    }
    const { id, meaning } = turn;
    if (meaning === 'replay') return { keptId: id };
    if (turn.meaning === 'send') {
      let obtained: Obtained<never> | undefined;
      try {
        obtained = await awaitSigning(services, wanted, turn, challenge);
      } finally {
        if (!obtained || !('issued' in obtained)) await turn.attempt.end();
      }
      if (obtained) return obtained;
    } else {
      if (meaning === 'approval') approvalEndsAt ??= Date.now() + patience.approvalMs;
      const isOver = (call: EarlierCall | undefined): boolean =>
        meaning === 'approval' ? call?.status !== 'awaiting_approval' : !call?.is_running;
      const timeoutMs =
        meaning === 'approval' ? Number(approvalEndsAt) - Date.now() : (patience.signingMs ?? Infinity);
      const call = await services.changes.waitFor(id, {
        read: () => readEarlier(services.db, id),
        until: isOver,
        timeoutMs,
        signal,
      });
      if (!isOver(call) || signal.aborted) return { waiting: await readPayment(services.db, id) };
    }
    // After any wait the challenge is old.
    progress = progress && { repeat: progress.repeat, ownId: meaning === 'wait' ? progress.ownId : id };
  }
}
