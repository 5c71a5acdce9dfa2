import { forgetOldEvents } from '../../src/events/log/retention.js';
import { createSenders } from '../../src/events/webhooks/lanes/senders.js';
import { sweepWebhooks } from '../../src/events/webhooks/sweep.js';
import { sql } from '../../src/platform/db/database.js';
import { withDatabase } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { eventually } from '../support/wait.js';
import { answer, hang, sequences, upTo } from './answers.js';
import { openStream } from './event-stream.js';
import { type Rig, type RigOrg, startRig } from './rig.js';

const DAY_MS = 86_400_000;

let rig: Rig;
let org: RigOrg;
beforeAll(async () => {
  rig = await startRig();
});
beforeEach(async () => {
  org = await rig.newOrg();
});
afterAll(() => rig.stop());

const laneOf = (id: string) =>
  rig.services.db.one<Record<string, never>>(sql`select * from lanes where webhook_id = ${id}`);
const drained = (id: string) => eventually(async () => (await org.webhook(id)).backlog === 0);

/** Sweeps as if the webhook's lanes had been due for a minute. */
async function sweepLater(id: string) {
  await rig.services.db.run(
    sql`update lanes set due_at = due_at - interval '1 minute' where webhook_id = ${id}`,
  );
  return sweepWebhooks(rig.services);
}

/** Holds a transaction open, with an event written, until the function that it answers is called. */
async function uncommitted(agentId: string) {
  let commit: () => void;
  const done = rig.services.db.transaction(async (tx) => {
    await org.write(tx, agentId);
    // Nobody waits for an event's own statement, so only one behind it shows that it has run.
    await tx.run(sql`select`);
    await new Promise<void>((resolve) => {
      commit = resolve;
    });
  });
  await eventually(() => commit);
  return () => {
    commit();
    return done;
  };
}

describe('a lane', () => {
  test('drains a backlog of many batches in order, with every attempt logged', async () => {
    const receiver = await startReceiver();
    const { id } = await org.register({ url: receiver.url, active: false });
    await org.queue('agent', 700);
    await org.post(`/v1/webhooks/${id}/resume`);
    await drained(id);

    expect(sequences(receiver)).toEqual(upTo(700));
    const deliveries = await org.deliveries(id);
    expect(deliveries.map((delivery) => delivery.event_id)).toEqual(
      receiver.events().map((event) => event.id),
    );
    expect(
      deliveries.filter(({ attempts }) => attempts.length !== 1 || attempts[0].status_code !== 200),
    ).toEqual([]);
  });

  test('has one sender while a request outlasts the first lease', async () => {
    let release: () => void;
    const receiver = await startReceiver((_request, response) => {
      release = () => response.end();
    });
    const { id } = await org.register({ url: receiver.url, timeout_seconds: 60 });
    await org.announce();
    await receiver.arrived('payment.settled');
    const { holder, lease_until } = await laneOf(id);

    await eventually(async () => {
      await createSenders(rig.services).sendFirst(await org.queue(), 'rival');
      await sweepLater(id);
      return Date.now() > Number(lease_until) + 500;
    });
    expect((await laneOf(id)).holder).toBe(holder);
    expect(receiver.requests).toHaveLength(1);

    receiver.respond = answer(200);
    release();
    await drained(id);
    expect(sequences(receiver)).toEqual(upTo(receiver.requests.length));
  });

  test('is lost to its sender once taken over, and the sweep wakes it when the new holder is dead', async () => {
    let isCutOff = false;
    const receiver = await startReceiver((_request, response) => {
      response.once('close', () => {
        isCutOff = true;
      });
    });
    const { id } = await org.register({ url: receiver.url, timeout_seconds: 60 });
    await org.announce('agent', 2);
    await receiver.arrived('payment.settled');

    await rig.services.db.run(
      sql`update lanes set holder = 'dead', lease_until = now() where webhook_id = ${id}`,
    );
    await eventually(() => isCutOff);
    expect(await org.deliveries(id)).toMatchObject([{ attempt_count: 0 }, { attempt_count: 0 }]);

    receiver.respond = answer(200);
    expect(await sweepLater(id)).toBe(1);
    await drained(id);
    expect(sequences(receiver)).toEqual([1, 1, 2]);
  });

  test('is not let go while an event for it is about to commit', async () => {
    let release: () => void;
    const receiver = await startReceiver((_request, response) => {
      release = () => response.end();
    });
    const { id } = await org.register({ url: receiver.url });
    await org.announce();
    await receiver.arrived('payment.settled');

    const commit = await uncommitted('agent');
    receiver.respond = answer(200);
    release();
    await eventually(() =>
      rig.services.db.first(
        sql`select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'`,
      ),
    );
    await commit();
    await drained(id);
    expect(sequences(receiver)).toEqual([1, 2]);
  });

  test('gets a new workflow from the sweep when its own has been terminated', async () => {
    const receiver = await startReceiver(answer(500));
    const { id } = await org.register({ url: receiver.url, retry_schedule: [30] });
    await org.announce();
    const [{ id: deliveryId }] = await org.deliveries(id);
    await eventually(async () => {
      await rig.temporal.client.workflow.getHandle(`delivery/${deliveryId}`).terminate();
      return true;
    });
    await rig.services.workflows.settle();

    receiver.respond = answer(200);
    await sweepLater(id);
    await drained(id);
    expect(await org.deliveries(id)).toMatchObject([
      { status: 'delivered', workflow_id: `delivery/${deliveryId}/2` },
    ]);
  });

  test('retries a name that does not resolve, and refuses one that resolves to a private address', async () => {
    const receiver = await startReceiver();
    const url = receiver.url.replace('127.0.0.1', 'hooks.test');
    const { id } = await org.register({ url, retry_schedule: [600, 600] });
    const attempted = (count: number) =>
      eventually(async () => (await org.deliveries(id)).find((delivery) => delivery.attempt_count === count));
    await org.announce();
    const first = await attempted(1);
    expect(first).toMatchObject({
      status: 'pending',
      attempts: [{ error: expect.stringContaining('ENOTFOUND') }],
    });

    rig.names.set('hooks.test', ['10.1.2.3']);
    await org.post(`/v1/deliveries/${first.id}/retry`);
    expect((await attempted(2)).attempts[1].error).toMatch(/public address/);

    rig.names.set('hooks.test', ['127.0.0.1']);
    await org.post(`/v1/deliveries/${first.id}/retry`);
    expect((await attempted(3)).status).toBe('delivered');
  });
});

test('a receiver that hangs takes at most 100 lanes of a worker, and holds up no other', async () => {
  const [hanging, healthy] = await Promise.all([startReceiver(hang), startReceiver()]);
  const { id } = await org.register({ url: hanging.url, timeout_seconds: 60 });
  await org.register({ url: healthy.url });
  const senders = createSenders(rig.services);
  await Promise.all(
    upTo(100).map(async (agent) => senders.sendFirst(await org.queue(`agent-${agent}`), 'first')),
  );
  await hanging.arrived('payment.settled', 100);

  const task = { webhookId: id, lane: 'agent:late', deliveryId: 'dlv', isDue: true };
  expect(await senders.sendDue(task, 'late', new AbortController().signal)).toEqual({ state: 'busy' });
  await senders.sendFirst(await org.queue('agent-1'), 'first');
  await healthy.arrived('payment.settled', 101);
  expect(hanging.requests).toHaveLength(100);

  await org.delete(`/v1/webhooks/${id}`);
  await hanging.close();
  await eventually(async () => {
    await sweepWebhooks(rig.services);
    const left = sql`select webhook_id from lanes union all select webhook_id from deliveries`;
    return !(await rig.services.db.first(sql`select 1 from (${left}) rows where webhook_id = ${id}`));
  });
});

test('the stream does not pass an event that has yet to commit, and holds up no writer meanwhile', async () => {
  const stream = await openStream(org);
  const commit = await uncommitted('slow');
  await org.queue('quick');
  // Asked through the stream's own pool, this would take the connection whose last statement it looks for.
  const isWaiting = sql`
    select from pg_stat_activity where datname = current_database() and query like '%select virtualtransaction%' and pid <> pg_backend_pid()`;
  await withDatabase(rig, (db) => eventually(() => db.first(isWaiting)));
  await org.queue('quick');
  expect(stream.events).toEqual([]);

  await commit();
  await eventually(() => stream.events.length === 3);
  expect(stream.events.map((event) => event.agent_id)).toEqual(['slow', 'quick', 'quick']);
  stream.close();
});

test('retention removes old events and what was delivered, and never what still waits', async () => {
  const receiver = await startReceiver();
  const working = await org.register({ url: receiver.url, agent_id: 'heard' });
  const paused = await org.register({ url: receiver.url, agent_id: 'waiting', active: false });
  await org.queue('waiting', 1200);
  await org.announce('heard');
  await drained(working.id);
  const [{ event_id: removedId }] = await org.deliveries(working.id);

  await forgetOldEvents(rig.services.db, 30, Date.now() + 29 * DAY_MS);
  expect(await org.deliveries(working.id)).toHaveLength(1);
  await forgetOldEvents(rig.services.db, 30, Date.now() + 31 * DAY_MS);
  expect(await org.deliveries(working.id)).toEqual([]);
  expect((await org.get('/v1/events?agent_id=heard')).data).toEqual([]);
  expect((await org.webhook(paused.id)).backlog).toBe(1200);

  await org.queue('later');
  const stream = await openStream(org, '', removedId);
  await eventually(() => stream.events.length > 0);
  expect(stream.events).toMatchObject([{ agent_id: 'later' }]);
  stream.close();
});
