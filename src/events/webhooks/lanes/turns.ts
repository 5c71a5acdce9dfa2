// A paced webhook's senders, in whichever worker, take turns under its row's lock. A turn is a lane's lease.

import { randomUUID } from 'node:crypto';
import { type Database, empty, raw, type Sql, sql, type Transaction } from '../../../platform/db/database.js';
import { formats } from '../formats/index.js';
import type { WebhookRow } from '../store.js';
import type { Batch } from './batch.js';
import { type Claim, takenBy } from './lease.js';
import { allowanceAt, type Lesson, type Limits, type Moment, OPENING, type Pace, paceAfter } from './pace.js';

/** A 429 spends no attempt if the webhook has delivered anything within this time. */
const GETTING_THROUGH_SECONDS = 60;

/** For a webhook `w`. */
export const isPaced = sql`(w.pace is not null or w.rate_limit is not null or w.max_concurrency is not null)`;

/** Has a locked webhook forget what it has learnt, and start slowly. */
export async function restartPace(tx: Transaction, webhookId: string): Promise<void> {
  await tx.run(sql`
    update webhooks set pace = jsonb_build_object('opening', ${OPENING}::int, 'endedAt', coalesce(pace->'endedAt', '[]'))
    where id = ${webhookId}`);
}

type Paced = Limits & Pick<WebhookRow, 'version' | 'status'> & { pace: Pace | null; is_paced: boolean };

async function lockPace(
  tx: Transaction,
  webhookId: string,
): Promise<(Moment & { webhook: Paced; getsThrough: boolean }) | undefined> {
  const webhook = await tx.first<Paced>(sql`
    select version, status, pace, max_concurrency, rate_limit, ${isPaced} as is_paced
    from webhooks w where id = ${webhookId} for no key update`);
  if (!webhook) return undefined;
  const lanes = await tx.one<{ inFlight: number; now: number; getsThrough: boolean }>(sql`
    select (count(*) filter (where lease_until > clock_timestamp()))::int as "inFlight",
      (extract(epoch from clock_timestamp()) * 1000)::float8 as now,
      coalesce(max(delivered_at) > now() - make_interval(secs => ${GETTING_THROUGH_SECONDS}), false) as "getsThrough"
    from lanes where webhook_id = ${webhookId}`);
  return { ...lanes, webhook, pace: webhook.pace ?? {}, limits: webhook };
}

async function savePace(tx: Transaction, webhookId: string, pace: Pace | null): Promise<void> {
  await tx.run(sql`update webhooks set pace = ${pace} where id = ${webhookId}`);
}

interface Wanted {
  webhookId: string;
  /** A condition on lane `l` and webhook `w`. */
  lanes: Sql;
  most: number;
  /** A test or an operator's retry, which only the owner's own limits hold up. */
  isAsked?: boolean;
}

/** Takes as many of the wanted lanes as the pace allows, the longest waiting first. */
export function takeTurns(
  db: Database,
  { webhookId, lanes, most, isAsked = false }: Wanted,
): Promise<{ claims: Claim[]; waitMs: number }> {
  const [holder, askedAt] = [randomUUID(), performance.now()];
  return db.transaction(async (tx) => {
    const moment = await lockPace(tx, webhookId);
    if (!moment) return { claims: [], waitMs: 0 };
    // A lane of a paused webhook is taken only to be parked, or because it was asked for.
    const { turns, waitMs, isOneRequest, after } = allowanceAt(
      moment,
      isAsked || moment.webhook.status !== 'active',
    );
    if (Math.min(turns, most) <= 0) return { claims: [], waitMs };
    const taken = await tx.rows<{ lane: string }>(sql`
      with free as materialized (
        select l.name from lanes l join webhooks w on w.id = l.webhook_id
        where l.webhook_id = ${webhookId} and l.lease_until < now() and ${lanes}
        order by l.due_at limit ${Math.min(turns, most)} for no key update of l ${most > 1 ? raw('skip locked') : empty}
      )
      update lanes set ${takenBy(holder)}, wants_turn = false
      where webhook_id = ${webhookId} and name in (select name from free) returning name as lane`);
    if (isOneRequest && taken.length > 0) await savePace(tx, webhookId, after(taken.length));
    const turn: Claim['turn'] = moment.webhook.is_paced ? (isOneRequest ? 'request' : 'batch') : undefined;
    return { claims: taken.map(({ lane }) => ({ webhookId, lane, holder, askedAt, turn })), waitMs };
  });
}

/** How a 429 counts: not at all, against the delivery's schedule, or as the end of the webhook's whole schedule. */
export type Refusal429 = 'free' | 'counted' | 'starved';

/** Learns from a turn, whose lane must still be held so that no other request takes its place too early. */
export function endTurn(db: Database, batch: Batch, lesson: Lesson): Promise<Refusal429> {
  return db.transaction(async (tx) => {
    const moment = await lockPace(tx, batch.id);
    if (!moment) return 'counted';
    const { pace, now, inFlight, getsThrough } = moment;
    // A test says little of a receiver, and an attempt nothing of a webhook that has changed since.
    const teaches = moment.webhook.version === batch.version && !batch.deliveries[0]?.event.test;
    await savePace(
      tx,
      batch.id,
      paceAfter(moment, teaches ? lesson : { requests: lesson.requests, successes: 0 }),
    );
    if (lesson.successes > 0 || inFlight > 1 || (pace.heldUntil ?? 0) > now) return 'free';
    const waits = batch.retry_schedule ?? formats[batch.format].waits;
    const scheduleMs = waits.reduce((sum, seconds) => sum + seconds * 1000, 0);
    if (now - (pace.refusedSince ?? now) > scheduleMs) return 'starved';
    return getsThrough ? 'free' : 'counted';
  });
}
