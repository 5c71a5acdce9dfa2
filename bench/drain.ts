import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import type { Payment } from '../src/contracts/schemas/payment.js';
import { sql } from '../src/platform/db/database.js';
import { type Backlog, queueBacklog, startLimitedReceiver } from '../tests/support/backlog.js';
import { newOrg, withDatabase } from '../tests/support/org.js';
import { eventually } from '../tests/support/wait.js';
import { alternate, type Figure, peakResidentMegabytes, type Rounds, ratio } from './measure.js';
import { newPayer } from './payer.js';
import type { Rig } from './rig.js';
import { receive } from './server.js';

const LIMITED = { perSecond: 5 };

async function realPayment(rig: Rig): Promise<Payment> {
  const payer = await newPayer(rig);
  return payer.pay().finally(payer.close);
}

/** Events a second, from the request that resumes the webhook until the last attempt is logged. */
async function drain(rig: Rig, payment: Payment, size: Backlog): Promise<number> {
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
  await queueBacklog(rig, org.id, size, payment);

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

async function bareLoop(data: Payment, { lanes, each }: Backlog): Promise<number> {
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
  const msFor = async (lanes: number): Promise<number> =>
    (lanes * 1000) / (await drain(rig, payment, { lanes, each: 1 }));
  const compare = (size: Backlog): Promise<Rounds> =>
    alternate(
      () => drain(rig, payment, size),
      () => bareLoop(payment, size),
    );
  return [
    ratio('Draining one lane', await compare({ lanes: 1, each: 20_000 }), '/s', { atLeast: 0.55 }),
    ratio('Draining 20 lanes', await compare({ lanes: 20, each: 1500 }), '/s', { atLeast: 0.4 }),
    ratio(
      'Time for 200 lanes against 20, one event on each',
      await alternate(
        () => msFor(200),
        () => msFor(20),
      ),
      ' ms',
      { atMost: 12 },
    ),
  ];
}

/** A receiver that allows five requests a second is owed 600 events on 200 lanes. The webhook has no setting. */
export async function limited(rig: Rig): Promise<Figure[]> {
  const [org, receiver] = await Promise.all([newOrg(rig, 0n), startLimitedReceiver(LIMITED)]);
  const [size, total] = [{ lanes: 200, each: 3 }, 600];
  const { id } = await org.post('/v1/webhooks', {
    url: receiver.url,
    events: ['payment.settled'],
    active: false,
  });
  await queueBacklog(rig, org.id, size);
  const startedAt = performance.now();
  await org.post(`/v1/webhooks/${id}/resume`);
  await eventually(() => receiver.seen.taken === total, 600_000).finally(receiver.close);
  const seconds = (performance.now() - startedAt) / 1000;
  const { refused, early } = receiver.seen;
  if (early.length > 0) throw new Error(`These came early: ${early}`);
  return [
    ratio('A limited receiver, against the ideal time', [[seconds, total / LIMITED.perSecond]], ' s', {
      atMost: 1.3,
    }),
    {
      work: 'Its answers of 429',
      measured: String(refused),
      value: refused,
      target: { atMost: total / 5 - 1 },
    },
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
