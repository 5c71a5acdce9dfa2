import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Payment } from '../src/contracts/schemas/payment.js';
import { emit, type NewEvent } from '../src/events/log/emit.js';
import { watchChanges } from '../src/platform/db/changes.js';
import { sql } from '../src/platform/db/database.js';
import { createLog } from '../src/platform/log.js';
import { newOrg, vaultOf, withDatabase } from '../tests/support/org.js';
import { eventually } from '../tests/support/wait.js';
import { alternate, type Figure, peakResidentMegabytes, type Rounds, ratio } from './measure.js';
import { newPayer } from './payer.js';
import type { Rig } from './rig.js';
import { receive } from './server.js';

const EVENTS_PER_EMIT = 500;

async function realPayment(rig: Rig): Promise<Payment> {
  const payer = await newPayer(rig);
  return payer.pay().finally(payer.close);
}

/** Queues copies of a real payment's event through the product's own `emit`. */
function queue(
  rig: Rig,
  orgId: string,
  data: Payment,
  { lanes, each }: { lanes: number; each: number },
): Promise<void> {
  const events = Array<NewEvent>(EVENTS_PER_EMIT).fill({ type: 'payment.settled', data });
  return withDatabase(rig, async (db) => {
    const services = { vault: vaultOf(rig), changes: watchChanges(rig.databaseUrl, db, createLog('silent')) };
    for (let queued = 0; queued < lanes * each; queued += EVENTS_PER_EMIT) {
      const wallet = { id: data.wallet_id, agent_id: `agent-${Math.floor(queued / each)}` };
      await db.transaction((tx) =>
        emit(services, tx, { orgId, wallet, subjectId: `backlog-${queued}` }, ...events),
      );
    }
    await services.changes.close();
  });
}

/** Events a second, from the request that resumes the webhook until the last attempt is logged. */
async function drain(rig: Rig, payment: Payment, size: { lanes: number; each: number }): Promise<number> {
  const org = await newOrg(rig, 0n);
  const total = size.lanes * size.each;
  const lastSequences = new Map<string, number>();
  let [inOrder, onLast] = [0, (): void => {}];
  const receiver = await receive((body, response) => {
    response.end();
    const { agent_id, sequence } = JSON.parse(body);
    if (sequence > (lastSequences.get(agent_id) ?? 0) + 1)
      throw new Error(`Event ${sequence} of ${agent_id} came early`);
    if (sequence <= (lastSequences.get(agent_id) ?? 0)) return;
    lastSequences.set(agent_id, sequence);
    inOrder += 1;
    if (inOrder === total) onLast();
  });
  const { id } = await org.post('/v1/webhooks', { url: receiver.url, events: ['payment.settled'] });
  await org.patch(`/v1/webhooks/${id}`, { active: false });
  await queue(rig, org.id, payment, size);

  return withDatabase(rig, async (db) => {
    const arrived = new Promise<void>((resolve) => {
      onLast = resolve;
    });
    const startedAt = performance.now();
    await org.patch(`/v1/webhooks/${id}`, { active: true });
    await arrived;
    await eventually(
      async () => !(await db.first(sql`select from lanes where webhook_id = ${id} and due_at is not null`)),
    );
    const perSecond = (total * 1000) / (performance.now() - startedAt);
    const logged = await db.run(
      sql`select from deliveries where webhook_id = ${id} and status = 'delivered' and attempts is not null`,
    );
    if (logged !== total) throw new Error(`${logged} of ${total} attempts were logged`);
    return perSecond;
  }).finally(receiver.close);
}

async function bareLoop(data: Payment, { lanes, each }: { lanes: number; each: number }): Promise<number> {
  const receiver = await receive((body, response) => {
    response.end();
    JSON.parse(body);
  });
  const body = JSON.stringify({
    id: data.id,
    type: 'payment.settled',
    timestamp: data.created_at,
    agent_id: data.agent_id,
    sequence: 1,
    data,
  });
  const args = ['bench/bare-loop.mjs', receiver.url, body, String(lanes), String(each)];
  return Number((await promisify(execFile)(process.execPath, args).finally(receiver.close)).stdout);
}

export async function draining(rig: Rig): Promise<Figure[]> {
  const payment = await realPayment(rig);
  const compare = (size: { lanes: number; each: number }): Promise<Rounds> =>
    alternate(
      () => drain(rig, payment, size),
      () => bareLoop(payment, size),
    );
  return [
    ratio('Draining one lane', await compare({ lanes: 1, each: 20_000 }), '/s', { atLeast: 0.35 }),
    ratio('Draining 20 lanes', await compare({ lanes: 20, each: 1500 }), '/s', { atLeast: 0.25 }),
  ];
}

/** The peak resident size of a new worker. */
export async function memory(rig: Rig): Promise<Figure[]> {
  const payment = await realPayment(rig);
  async function peakMegabytes(each: number): Promise<number> {
    const pid = await rig.restartWorker();
    await drain(rig, payment, { lanes: 1, each });
    return peakResidentMegabytes(pid);
  }
  const small = await peakMegabytes(10_000);
  const large = await peakMegabytes(100_000);
  return [
    ratio('Worker memory, draining 100,000 against 10,000', [[large, small]], ' MB', { atMost: 1.2 }),
    {
      work: 'Worker memory, draining 100,000',
      measured: `${Math.round(large)} MB`,
      value: large,
      target: { atMost: 600 },
    },
  ];
}
