// An attempt is one API process's hold on a call while it sends the credential. It dies with that process.

import { randomUUID } from 'node:crypto';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import type { Queryable, Sql, Transaction } from '../../../platform/db/database.js';
import { sql } from '../../../platform/db/database.js';
import { outlastOutage } from '../../../platform/db/outlast.js';
import { isPresent } from '../../../platform/db/presence.js';
import type { PaymentRow } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { updateSpend } from '../spends/update.js';
import type { Answer } from './store.js';
import { lockCall, noteCaller, saveAnswer } from './store.js';

const LEASE_SECONDS = 30;
const RENEW_EVERY_MS = 10_000;

const SWEEP_BATCH = 100;
const LOST: Answer = { response: null, silence: 'The process that made the call ended before its reply did' };

const LEASE_END = sql`now() + make_interval(secs => ${LEASE_SECONDS})`;

/** For a call `c`. */
export const IS_ATTEMPTED = sql`coalesce(c.attempt_until > now() and ${isPresent(sql`c.attempt_process`)}, false)`;

export interface Attempt {
  /** Says that no caller will get content from it, so that a repeat waits for its end. Never throws. */
  abandon(): Promise<void>;
  /** Without an answer nothing was sent. Only the first end counts. Never throws. */
  end(answer?: Answer, caller?: 'received'): Promise<void>;
}

/** Brings the outcome of a call that is paid already into line with what is known of its reply. */
export async function updateOutcome(services: Services, tx: Transaction, id: string): Promise<void> {
  // Booking locks the call too, so what is read behind that lock stands. The wallet's lock is wanted by others.
  const [, { status }] = await Promise.all([
    tx.first(sql`select from paid_calls where id = ${id} for no key update`),
    tx.one<Pick<PaymentRow, 'status'>>(sql`select status from payments where id = ${id}`),
  ]);
  if (status !== 'settled') return;
  const { spend: row, wallet, outcome } = await lockCall(tx, id);
  if (!row.call || outcome === row.call.outcome || outcome === 'pending') return;
  const event = outcome === 'paid_no_content' ? 'payment.undelivered' : undefined;
  await updateSpend(services, tx, wallet, { row, changes: { call: { ...row.call, outcome } }, event });
  if (!event) return;
  const labels = { AgentId: row.agent_id };
  const summary = `Paid ${row.domain} for nothing`;
  services.workflows.start(tx, {
    type: 'undelivered',
    id: workflowIds.undelivered(id),
    input: { paymentId: id },
    labels,
    summary,
  });
}

function release(tx: Transaction, id: string, attempt: string, wasSent: boolean): Promise<number> {
  return tx.run(sql`
    update paid_calls set attempt = null, attempt_process = null, attempt_until = null, is_awaited = false,
      attempt_ended_at = case when ${wasSent} then now() else attempt_ended_at end
    where id = ${id} and attempt = ${attempt}`);
}

/** Takes the call, unless another process is at work on it. In a transaction, the lease is renewed only once that commits. */
export async function beginAttempt(
  services: Services,
  db: Queryable | Transaction,
  id: string,
): Promise<Attempt | undefined> {
  const [attempt, process] = [randomUUID(), await services.presence.id()];
  const isTaken = await db.run(sql`
    update paid_calls c set attempt = ${attempt}, attempt_process = ${process}, attempt_until = ${LEASE_END}, is_awaited = true
    where id = ${id} and not ${IS_ATTEMPTED}`);
  if (!isTaken) return undefined;

  const change = (to: Sql): Promise<unknown> =>
    services.db.run(sql`update paid_calls set ${to} where id = ${id} and attempt = ${attempt}`);
  let renewing: NodeJS.Timeout | undefined;
  const keepRenewing = (): void => {
    renewing = setInterval(
      () => change(sql`attempt_until = ${LEASE_END}`).catch(() => {}),
      RENEW_EVERY_MS,
    ).unref();
  };
  if ('afterCommit' in db) db.afterCommit(keepRenewing);
  else keepRenewing();

  /** If the lease runs out meanwhile, the sweep ends the attempt, and a reply that is stored later still counts. */
  async function persist(write: () => Promise<unknown>): Promise<void> {
    await outlastOutage(services.db, write).catch((err) =>
      services.log.warn({ err, id }, 'what came of a paid call was not stored'),
    );
  }

  let ending: Promise<void> | undefined;
  return {
    abandon: () => persist(() => change(sql`is_awaited = false`)),
    end(answer, caller) {
      clearInterval(renewing);
      ending ??= persist(() =>
        services.db.transaction(async (tx) => {
          await Promise.all([
            release(tx, id, attempt, answer !== undefined),
            caller && noteCaller(tx, id, caller),
          ]);
          if (answer) await saveAnswer(services, tx, id, answer);
          await updateOutcome(services, tx, id);
          services.changes.publish(tx, id);
        }),
      );
      return ending;
    },
  };
}

/** Ends the attempts of processes that have died. */
export async function sweepAttempts(services: Services): Promise<void> {
  const dead = await services.db.rows<{ id: string; attempt: string; was_sent: boolean }>(sql`
    select id, attempt, transfer is not null and not p.call @> '{"source": "credentials"}' as was_sent
    from paid_calls join payments p using (id) where attempt_until < now() limit ${SWEEP_BATCH}`);
  for (const { id, attempt, was_sent } of dead)
    await services.db.transaction(async (tx) => {
      if (!(await release(tx, id, attempt, was_sent))) return;
      if (was_sent) await saveAnswer(services, tx, id, LOST);
      await updateOutcome(services, tx, id);
    });
}
