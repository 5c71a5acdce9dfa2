// One call, one payment: what an earlier call means for the same call again.

import { clock } from '../../../platform/clock.js';
import type { Queryable, Transaction } from '../../../platform/db/database.js';
import { sql } from '../../../platform/db/database.js';
import { ApiError } from '../../../platform/errors.js';
import type { PaymentRow } from '../../../store/spends.js';
import { readPayment } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { presentPayment } from '../spends/present.js';
import { IS_ATTEMPTED } from './attempts.js';
import type { Order } from './order.js';
import { priceRefusal } from './order.js';
import type { Identity } from './store.js';

const BINDING_MINUTES = 10;
const MAX_CONSIDERED = 20;
/** How long a refusal waits for the chain to show that the seller has collected. */
const COLLECTION_MS = 2000;

/** In the order in which they count, where several earlier calls are the same. */
const MEANINGS = ['replay', 'send', 'approval', 'wait', 'already_paid'] as const;
export type Meaning = (typeof MEANINGS)[number];

export interface EarlierCall
  extends Pick<PaymentRow, 'id' | 'status' | 'amount' | 'session_id' | 'created_at'> {
  ended_at: Date | null;
  /** Whether a process is at work on it. */
  is_running: boolean;
  is_awaited: boolean;
  is_retry: boolean;
  has_content: boolean;
  is_received: boolean;
  /** Whether what its caller got can be given again: a whole reply, or a credential. */
  is_kept: boolean;
  cookie_hash: Buffer | null;
}

export type Earlier = EarlierCall & { meaning: Meaning };

export interface Repeat extends Identity {
  /** When it arrived. */
  since?: Date;
}

/** Undefined if the repeat is a new purchase. */
export function meaningOf(
  earlier: EarlierCall,
  repeat: Pick<Repeat, 'isRetry' | 'since'>,
): Meaning | undefined {
  const { status, is_running, is_awaited, has_content, is_received, is_kept } = earlier;
  // A request can be overtaken by its own retry.
  const isOvertaken = earlier.is_retry && repeat.since !== undefined && earlier.created_at > repeat.since;
  const isRetry = repeat.isRetry || isOvertaken;
  if (status === 'awaiting_approval') return 'approval';
  if (is_received && !isRetry) return undefined;
  if ((has_content || is_received) && is_kept) return 'replay';
  if (status === 'blocked' || status === 'failed') return undefined;
  if (is_running) return is_awaited && !isRetry ? undefined : 'wait';
  return has_content || is_received || status === 'settled' ? 'already_paid' : 'send';
}

/** A call that a worker sends runs until it is answered. */
const SELECT_EARLIER = sql`
  select c.id, p.status, s.amount, s.session_id, c.created_at, c.is_awaited, c.is_retry, c.has_content, c.is_received,
    c.cookie_hash, (c.has_content and c.response is not null) or p.call @> '{"source": "credentials"}' as is_kept,
    case when c.attempt is null then coalesce(c.attempt_ended_at, c.answered_at, p.settled_at) end as ended_at,
    ${IS_ATTEMPTED} or (c.request is not null and c.answered_at is null and p.status = 'pending') as is_running
  from paid_calls c join payments p using (id) join spends s using (id)`;

/** Until the transaction ends, no other process can start or join the same call. */
export function lockSameCalls(tx: Transaction, { fingerprint }: Identity): void {
  tx.write(sql`select pg_advisory_xact_lock(${fingerprint.readBigInt64BE()})`);
}

export function readEarlier(db: Queryable, id: string): Promise<EarlierCall | undefined> {
  return db.first<EarlierCall>(sql`${SELECT_EARLIER} where c.id = ${id}`);
}

/** The earlier call that decides what becomes of a repeat, if one does. */
export async function findEarlier(tx: Transaction, repeat: Repeat): Promise<Earlier | undefined> {
  lockSameCalls(tx, repeat);
  const same = sql`select id from paid_calls where fingerprint = ${repeat.fingerprint}`;
  const calls = await tx.rows<EarlierCall>(sql`
    select * from (${SELECT_EARLIER} where c.id = any(array(
      (${same} order by created_at desc limit ${MAX_CONSIDERED})
      union (${same} and not is_received and not is_awaited order by created_at desc limit ${MAX_CONSIDERED})
    ))) found
    where ended_at is null or ended_at > now() - make_interval(mins => ${BINDING_MINUTES}) order by created_at desc`);
  const newest = calls[0]?.created_at ?? clock.date();
  const binding = calls.flatMap((call): Earlier[] => {
    // Its caller had the reply and went on to the next call, so a retry is that one's.
    const meaning =
      call.is_received && call.ended_at && call.ended_at < newest ? undefined : meaningOf(call, repeat);
    const isAnothers = meaning === 'replay' && !call.cookie_hash?.equals(repeat.cookieHash);
    return meaning ? [{ ...call, meaning: isAnothers ? 'already_paid' : meaning }] : [];
  });
  return binding.sort((one, other) => MEANINGS.indexOf(one.meaning) - MEANINGS.indexOf(other.meaning))[0];
}

/** For a call that is bought again on purpose: those that have ended no longer bind its repeats. */
export function forgetEnded(tx: Transaction, { fingerprint }: Identity): void {
  tx.write(sql`
    update paid_calls set fingerprint = null where id in (
      select id from paid_calls where fingerprint = ${fingerprint} and not is_received and attempt is null and answered_at is not null
      for no key update skip locked)`);
}

const REFUSALS = {
  already_paid: [
    409,
    'This call was paid for already, and no copy of a good reply is stored. To pay again, send "Purser-Buy-Again: true", or on /v1/pay leave out join_repeats.',
  ],
  payment_pending: [
    409,
    'The same call has a payment that has not ended. Repeat it later: it is not paid twice.',
  ],
  approval_required: [
    403,
    'This call waits for approval. Repeat it once it is approved: it is not paid twice.',
  ],
} as const;

export function repeatRefusal(services: Services, code: keyof typeof REFUSALS, row: PaymentRow): ApiError {
  const [status, message] = REFUSALS[code];
  return new ApiError(status, code, `${message} The payment is ${row.id}.`, {
    payment: presentPayment(services, row),
  });
}

/** For a credential that the seller has refused the second time, as it does one that it has collected. */
export async function afterRefusal(services: Services, id: string): Promise<ApiError> {
  const row = await services.changes.waitFor(id, {
    read: () => readPayment(services.db, id),
    until: ({ status }) => status !== 'pending',
    timeoutMs: COLLECTION_MS,
  });
  return repeatRefusal(services, row.status === 'settled' ? 'already_paid' : 'payment_pending', row);
}

/** A repeat's own maximum and session bind whatever it could set moving. */
export async function refuseUnlessJoinable(
  services: Services,
  db: Queryable,
  order: Order,
  earlier: Earlier,
): Promise<void> {
  const { id, meaning, amount, session_id } = earlier;
  if (meaning === 'already_paid') throw repeatRefusal(services, meaning, await readPayment(db, id));
  if (meaning === 'replay' || meaning === 'wait') return;
  const tooDear = priceRefusal(order, amount);
  if (tooDear)
    throw new ApiError(422, 'max_amount_exceeded', `The same call has the payment ${id}, and ${tooDear}.`);
  if ((order.terms.sessionId ?? session_id) !== session_id)
    throw new ApiError(
      409,
      'payment_pending',
      `The same call has the payment ${id}, which belongs to no session or another.`,
      {
        payment: presentPayment(services, await readPayment(db, id)),
      },
    );
}
