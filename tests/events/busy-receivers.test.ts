import { startScriptedSeller } from '../money/paid-calls/scripted-seller.js';
import { queueBacklog, startLimitedReceiver } from '../support/backlog.js';
import { spawnWorker } from '../support/cli.js';
import { newOrg } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { startStack } from '../support/stack.js';
import { eventually, never } from '../support/wait.js';

const stack = await startStack({ worker: false });
const workers = await Promise.all([spawnWorker(stack.env), spawnWorker(stack.env)]);
afterAll(async () => {
  await Promise.all(workers.map((worker) => worker.stop()));
  await stack.stop();
});

/** Resumes a webhook with a backlog. `finished` checks that all of it came in order, and that it never degraded. */
async function resumed(limits, settings, backlog = { lanes: 200, each: 2 }) {
  const [org, receiver] = await Promise.all([newOrg(stack, 0n), startLimitedReceiver(limits)]);
  const { id } = await org.post('/v1/webhooks', {
    url: receiver.url,
    events: ['payment.settled'],
    active: false,
    ...settings,
  });
  await queueBacklog(stack, org.id, backlog);
  await org.post(`/v1/webhooks/${id}/resume`);
  async function finished() {
    await eventually(() => receiver.seen.taken === backlog.lanes * backlog.each, 200_000);
    await eventually(async () => (await org.get(`/v1/webhooks/${id}`)).backlog === 0);
    expect(receiver.seen.early).toEqual([]);
    expect((await org.get('/v1/events?type=webhook.degraded')).data).toEqual([]);
  }
  return { seen: receiver.seen, finished };
}

test('receivers that take five a second, or two at a time, get 200 lanes with no setting, even on a short schedule', async () => {
  const short = { retry_schedule: [1, 1] };
  const runs = await Promise.all([
    resumed({ perSecond: 5 }, short),
    resumed({ atOnce: 2, takesMs: 100 }, short),
    resumed({ atOnce: 2, takesMs: 100 }, { format: 'standard' }),
  ]);

  await Promise.all(runs.map(({ finished }) => finished()));

  for (const { seen } of runs) expect(seen.refused).toBeLessThan(seen.taken / 5);
}, 240_000);

test('no second passes rate_limit, and no moment max_concurrency, through kills of each worker', async () => {
  const backlog = { lanes: 200, each: 1 };
  const [rated, bounded] = await Promise.all([
    resumed({ takesMs: 20 }, { rate_limit: 10 }, backlog),
    resumed({ takesMs: 300 }, { max_concurrency: 3 }, backlog),
  ]);

  for (const [index, taken] of [30, 90].entries()) {
    await eventually(() => rated.seen.taken >= taken);
    await workers[index].stop('SIGKILL');
    workers[index] = await spawnWorker(stack.env);
  }
  await Promise.all([rated.finished(), bounded.finished()]);

  expect(rated.seen.mostInASecond).toBeLessThanOrEqual(10);
  expect(bounded.seen.mostAtOnce).toBe(3);
}, 240_000);

test("one organisation's 1,500 hanging lanes delay neither another's retry nor its paid call", async () => {
  const [slow, org] = await Promise.all([newOrg(stack, 0n), newOrg(stack)]);
  const [{ agent_id }, seller, hanging] = await Promise.all([
    org.newWallet(),
    startScriptedSeller(stack),
    startReceiver(never),
  ]);
  const webhooks = await Promise.all(
    Array.from({ length: 15 }, (_, index) =>
      slow.post('/v1/webhooks', {
        url: `${hanging.url}/${index}`,
        events: ['payment.settled'],
        active: false,
      }),
    ),
  );
  await queueBacklog(stack, slow.id, { lanes: 100, each: 1 });
  await Promise.all(webhooks.map(({ id }) => slow.post(`/v1/webhooks/${id}/resume`)));
  await eventually(() => new Set(hanging.requests.map(({ path }) => path)).size === 15);

  const flaky = await startReceiver((_request, response) =>
    response.writeHead(flaky.requests.length > 1 ? 200 : 500).end(),
  );
  await org.post('/v1/webhooks', { url: flaky.url, events: ['payment.settled'], retry_schedule: [1] });
  const paid = await org.send('POST', '/v1/pay', { agent_id, endpoint: seller.url });

  expect(paid.status).toBe(200);
  await eventually(() => flaky.requests.length === 2);
  await Promise.all(webhooks.map(({ id }) => slow.delete(`/v1/webhooks/${id}`)));
  await hanging.close();
});
