import { newOrg } from '../support/org.js';
import { startReceiver, subscribe } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { historyText, withTemporal } from '../support/temporal.js';
import { eventually } from '../support/wait.js';
import { answer, hang, sequences, upTo } from './answers.js';
import { verifiers } from './hosted-receivers.js';

/** A webhook whose next retry is an hour away, so that only what a test does can move it. */
async function setUp(respond, fields: object = {}) {
  const org = await newOrg(shared, 0n);
  const receiver = await startReceiver(respond);
  const url = `${receiver.url}/s3cret-path`;
  const webhook = await org.post('/v1/webhooks', { url, events: ['*'], retry_schedule: [3600], ...fields });
  const path = `/v1/webhooks/${webhook.id}`;
  // Two events of one agent: wallet.created, then wallet.frozen.
  const wallet = await org.newWallet({ funds: null });
  await org.post(`/v1/wallets/${wallet.id}/freeze`);

  const deliveries = async () => (await org.all(`${path}/deliveries`)).reverse();
  const attempted = (count = 1) =>
    eventually(async () => (await deliveries()).find(({ attempt_count }) => attempt_count >= count));
  const ended = (...statuses: string[]) =>
    eventually(async () => (await deliveries()).map(({ status }) => status).join() === statuses.join());
  return { org, receiver, webhook, path, wallet, deliveries, attempted, ended };
}

const outcomeOf = (workflowId: string) =>
  withTemporal(shared, (client) => client.workflow.getHandle(workflowId).result());
const signal = (workflowId: string, name: string) =>
  withTemporal(shared, (client) =>
    eventually(() =>
      client.workflow
        .getHandle(workflowId)
        .signal(name)
        .then(() => true),
    ),
  );

describe('what a receiver answers', () => {
  test.concurrent('a redirect is a failure that shows its Location', async () => {
    const { receiver, attempted } = await setUp(answer(302, { location: '/login' }));
    const { status, attempts } = await attempted();
    expect([status, attempts]).toMatchObject([
      'pending',
      [{ status_code: 302, error: expect.stringContaining('Location: /login') }],
    ]);
    expect(receiver.requests).toHaveLength(1);
  });

  test.concurrent.each([
    ['bytes that are not text', answer(200, {}, Buffer.from('1f8b00ff', 'hex')), '\u001f\ufffd\ufffd\ufffd'],
    ['many megabytes', answer(200, {}, 'x'.repeat(20_000_000)), 'x'.repeat(1024)],
    ['a body that never ends', (_request, response) => response.write('so'), 'so'],
    ['no content', answer(204), ''],
  ])('a success with %s is a success, and its start is logged', async (_name, respond, response_body) => {
    const { ended, attempted } = await setUp(respond, { timeout_seconds: 2 });
    await ended('delivered', 'delivered');
    expect((await attempted()).attempts).toMatchObject([{ error: null, response_body }]);
  });

  test.concurrent('204 is a failure in the fixer format', async () => {
    const { attempted } = await setUp(answer(204), { format: 'fixer', events: ['wallet.created'] });
    expect(await attempted()).toMatchObject({
      status: 'pending',
      attempts: [{ status_code: 204, error: expect.any(String) }],
    });
  });

  test.concurrent('a kept socket that was closed costs no attempt', async () => {
    const used = new WeakSet();
    let cuts = 0;
    const closeKept = (_request, response) => {
      const isKept = used.has(response.socket);
      used.add(response.socket);
      if (!isKept) return response.end();
      cuts++;
      return response.destroy();
    };
    const { org, path, ended, deliveries } = await setUp(closeKept, { active: false });
    await org.post(`${path}/resume`);
    await ended('delivered', 'delivered');
    expect([cuts, ...(await deliveries()).map(({ attempt_count }) => attempt_count)]).toEqual([1, 1, 1]);
  });

  test.concurrent('a receiver that takes three seconds gets each event once', async () => {
    const { receiver, ended } = await setUp((_request, response) => setTimeout(() => response.end(), 3000));
    await ended('delivered', 'delivered');
    expect(sequences(receiver)).toEqual([1, 2]);
  });

  test.concurrent('silence is a timeout', async () => {
    const { attempted } = await setUp(hang, { timeout_seconds: 1 });
    expect((await attempted()).attempts).toMatchObject([
      { status_code: null, error: expect.stringMatching(/timed out after 1 s/) },
    ]);
  });
});

describe('while a delivery waits', () => {
  test.concurrent('a new URL gets it at once, with the same bytes under the newest secret', async () => {
    const { org, receiver, path, attempted, ended } = await setUp(answer(500));
    await attempted();
    const moved = await startReceiver();
    const { signing_secret } = await org.patch(path, { url: moved.url, rotate_secret: true });
    await ended('delivered', 'delivered');
    expect(sequences(moved)).toEqual([1, 2]);
    expect(moved.requests[0].raw.equals(receiver.requests[0].raw)).toBe(true);
    expect(verifiers.standard(signing_secret, moved.requests[0])).toBe(true);
  });

  test.concurrent('a failure of the old URL that ends after the change costs no wait', async () => {
    const { org, receiver, path, ended } = await setUp(hang, { timeout_seconds: 60 });
    await receiver.arrived('wallet.created');
    await org.patch(path, { url: (await startReceiver()).url });
    await receiver.close();
    await ended('delivered', 'delivered');
  });

  test.concurrent('a new format gets it rendered anew', async () => {
    const { org, receiver, path, attempted, ended } = await setUp(answer(500));
    await attempted();
    receiver.respond = answer(200);
    await org.patch(path, { format: 'fervus' });
    await ended('delivered', 'delivered');
    expect(receiver.requests.map(({ json }) => json.event)).toEqual([
      undefined,
      'wallet.created',
      'wallet.frozen',
    ]);
  });

  test.concurrent('unsubscribing from its event skips it, and the lane goes on', async () => {
    const { org, receiver, path, attempted, ended } = await setUp(answer(500));
    const { workflow_id } = await attempted();
    receiver.respond = answer(200);
    await org.patch(path, { events: ['wallet.frozen'] });
    await ended('skipped', 'delivered');
    expect(await outcomeOf(workflow_id)).toBe('skipped');
  });

  test.concurrent('disabling keeps it and what follows, and enabling sends them in order', async () => {
    const { org, receiver, path, wallet, attempted, ended } = await setUp(answer(500));
    const { id } = await attempted();
    await org.patch(path, { active: false });
    receiver.respond = answer(200);
    await org.post(`/v1/wallets/${wallet.id}/unfreeze`);
    expect((await org.send('POST', `/v1/deliveries/${id}/retry`)).status).toBe(409);
    expect(await org.get(path)).toMatchObject({ status: 'disabled', backlog: 3 });

    await org.patch(path, { active: true });
    await ended('delivered', 'delivered', 'delivered');
    expect(sequences(receiver)).toEqual([1, 1, 2, 3]);
  });

  test.concurrent('deleting ends its workflow and sends nothing more', async () => {
    const { org, receiver, path, attempted } = await setUp(answer(500));
    const { id, workflow_id } = await attempted();
    await org.delete(path);
    expect(await outcomeOf(workflow_id)).toBe('deleted');
    expect(receiver.requests).toHaveLength(1);
    expect([
      (await org.send('GET', path)).status,
      (await org.send('GET', `/v1/deliveries/${id}`)).status,
    ]).toEqual([404, 404]);
  });

  test.concurrent('retry tries it now without using up the schedule, and sends a delivered one again', async () => {
    const { org, receiver, path, attempted, ended } = await setUp(answer(500));
    const { id } = await attempted();
    await org.post(`/v1/deliveries/${id}/retry`);
    await attempted(2);
    expect((await org.get(path)).status).toBe('active');

    receiver.respond = answer(200);
    await org.post(`/v1/deliveries/${id}/retry`);
    await ended('delivered', 'delivered');
    expect((await org.send('POST', `/v1/deliveries/${id}/skip`)).status).toBe(409);
    await org.post(`/v1/deliveries/${id}/retry`);
    await attempted(4);
    expect(sequences(receiver)).toEqual([1, 1, 1, 2, 1]);
    expect((await org.get(`/v1/deliveries/${id}`)).body).toBe(`${receiver.requests[4].raw}`);
  });

  test.concurrent('skipping it gives the lane to the next, which fails under its own name', async () => {
    const { org, attempted, deliveries } = await setUp(answer(500));
    const first = await attempted();
    expect((await org.post(`/v1/deliveries/${first.id}/skip`)).status).toBe('skipped');
    expect(await outcomeOf(first.workflow_id)).toBe('skipped');
    const [, second] = await deliveries();
    expect(second).toMatchObject({ attempt_count: 1, workflow_id: `delivery/${second.id}` });
  });

  test.concurrent('an operator finds it in Temporal, reads why and when, and signals retry and skip', async () => {
    const { receiver, webhook, wallet, attempted, ended } = await setUp(answer(503, {}, 'Down for repair'));
    const { workflow_id, event_id, next_attempt_at } = await attempted();
    await withTemporal(shared, async (client) => {
      const query = `EventId = '${event_id}' AND WebhookId = '${webhook.id}' AND AgentId = '${wallet.agent_id}' AND Outcome = 'retrying'`;
      const found = await eventually(
        async () => (await client.workflow.list({ query })[Symbol.asyncIterator]().next()).value,
      );
      expect(found.workflowId).toBe(workflow_id);
      const status = await client.workflow.getHandle(workflow_id).query<{ nextAttemptAt: string }>('status');
      expect(status).toMatchObject({ state: 'waiting', error: 'HTTP 503' });
      expect(Math.abs(Date.parse(status.nextAttemptAt) - Date.parse(next_attempt_at))).toBeLessThan(60_000);
    });

    await signal(workflow_id, 'retry');
    await attempted(2);
    receiver.respond = answer(200);
    await signal(workflow_id, 'skip');
    await ended('skipped', 'delivered');
    const history = await withTemporal(shared, (client) => historyText(client, workflow_id));
    expect(history).toContain('Attempt 1 failed (HTTP 503); the next is at');
    expect(history).toContain('Down for repair');
    for (const secret of ['s3cret-path', webhook.signing_secret, wallet.address]) {
      expect(history).not.toContain(secret);
    }
  });
});

test.concurrent('a 410 degrades at once; tests still go out, and a new URL resumes', async () => {
  const { org, receiver, path, ended } = await setUp(answer(410));
  await ended('failed', 'pending');
  const failed = await org.post(`${path}/test`);
  await ended('failed', 'pending', 'failed');
  receiver.respond = answer(200);
  await org.post(`/v1/deliveries/${failed.id}/retry`);
  await ended('failed', 'pending', 'delivered');
  expect(await org.get(path)).toMatchObject({
    status: 'degraded',
    degraded_reason: expect.stringContaining('410'),
  });

  await org.patch(path, { url: receiver.url });
  await ended('delivered', 'delivered', 'delivered');
});

test("through an outage, a resume and payments racing the drain, each agent's events first arrive in order", async () => {
  const org = await newOrg(shared);
  const [watcher, hanging] = await Promise.all([subscribe(org, ['webhook.degraded']), startReceiver(hang)]);
  await org.post('/v1/webhooks', { url: hanging.url, events: ['*'], timeout_seconds: 60 });
  const accepted = [];
  const open = new Set<string>();
  let [isDown, overlaps, requests] = [true, 0, 0];
  // Once it is up it is still slow, and refuses two requests, so that workflows take lanes from each other.
  const receiver = await startReceiver(({ json }, response) => {
    if (open.has(json.agent_id)) overlaps++;
    open.add(json.agent_id);
    setTimeout(() => {
      const isRefused = isDown || [10, 25].includes(++requests);
      if (!isRefused) accepted.push(json);
      open.delete(json.agent_id);
      response.writeHead(isRefused ? 503 : 200).end();
    }, 15);
  });
  const { id } = await org.post('/v1/webhooks', { url: receiver.url, events: ['*'], retry_schedule: [1, 1] });
  const wallets = await Promise.all(upTo(3).map(() => org.newWallet()));
  const payAll = () => Promise.all(wallets.flatMap((wallet) => upTo(8).map(() => org.pay(wallet, '0.01'))));

  await payAll();
  expect(await watcher.arrived('webhook.degraded')).toMatchObject([
    { data: { webhook_id: id, host: '127.0.0.1' } },
  ]);
  isDown = false;
  await Promise.all([payAll(), org.post(`/v1/webhooks/${id}/resume`)]);
  await eventually(async () => (await org.get(`/v1/webhooks/${id}`)).backlog === 0);

  for (const { agent_id } of wallets) {
    const logged = (await org.all(`/v1/events?agent_id=${agent_id}`)).reverse();
    expect(logged.filter(({ type }) => type === 'payment.settled')).toHaveLength(16);
    expect(accepted.filter((body) => body.agent_id === agent_id).map((body) => body.id)).toEqual(
      logged.map((event) => event.id),
    );
    const firstArrivals = receiver.events().filter((body) => body.agent_id === agent_id);
    expect(firstArrivals.map((body) => body.sequence)).toEqual(upTo(logged.length));
  }
  expect(overlaps).toBe(0);
  expect(watcher.events()).toHaveLength(1);
  expect(receiver.events('webhook.degraded')).toEqual([]);
  await hanging.close();
});
