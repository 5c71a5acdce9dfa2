import { startReceiver } from '../support/receiver.js';
import { eventually } from '../support/wait.js';
import { answer, sequences } from './answers.js';
import { type Rig, type RigOrg, startRig } from './rig.js';

const [MINUTE, HOUR] = [60, 3600];
const STANDARD = [5, MINUTE, 5 * MINUTE, 30 * MINUTE, 2 * HOUR, 5 * HOUR, 10 * HOUR, 10 * HOUR];

let rig: Rig;
let org: RigOrg;
beforeAll(async () => {
  rig = await startRig();
});
beforeEach(async () => {
  org = await rig.newOrg();
});
// A webhook left degraded would be probed at each hour that a later test skips.
afterEach(async () => {
  for (const { id } of await org.all('/v1/webhooks')) await org.delete(`/v1/webhooks/${id}`);
});
afterAll(() => rig.stop());

/** The seconds of each timer that a workflow has started. */
async function timersOf(workflowId: string) {
  const { events } = await rig.temporal.client.workflow.getHandle(workflowId).fetchHistory();
  return events
    .map((event) => event.timerStartedEventAttributes?.startToFireTimeout)
    .filter(Boolean)
    .map(({ seconds, nanos }) => Number(seconds ?? 0) + (nanos ?? 0) / 1e9);
}

async function timer(workflowId: string, number: number) {
  return eventually(async () => (await timersOf(workflowId))[number - 1]);
}

async function skipToProbe(webhookId: string, number: number) {
  expect(await timer(`webhook/${webhookId}/degraded-1`, number)).toBe(HOUR);
  await rig.temporal.sleep(HOUR * 1000);
}

async function failing(respond, fields: object = {}) {
  const receiver = await startReceiver(respond);
  const { id } = await org.register({ url: receiver.url, ...fields });
  await org.announce('agent', 2);
  const [first] = await org.deliveries(id);
  return { receiver, id, workflowId: `delivery/${first.id}` };
}

const hasStatus = (id: string, status: string) =>
  eventually(async () => (await org.webhook(id)).status === status);

test.each([
  ['standard', STANDARD, 0.2],
  ['fixer', [10, 30, 2 * MINUTE, 10 * MINUTE, HOUR], 0],
  ['fervus', [MINUTE, 5 * MINUTE, 30 * MINUTE, 2 * HOUR], 0],
  ['x402layer', STANDARD, 0.2],
  ['agentwallex', STANDARD, 0.2],
])(
  'the %s schedule runs to its end at its stated waits, and the webhook degrades',
  async (format, waits, jitter) => {
    const events = format === 'x402layer' ? ['payment.settled'] : ['*'];
    const { receiver, id, workflowId } = await failing(answer(500), { format, events });

    for (const [index, stated] of waits.entries()) {
      const seconds = await timer(workflowId, index + 1);
      expect(Math.abs(seconds - stated)).toBeLessThanOrEqual(stated * jitter);
      expect(receiver.requests).toHaveLength(index + 1);
      await rig.temporal.sleep(seconds * 1000);
    }
    await hasStatus(id, 'degraded');

    const timers = await timersOf(workflowId);
    expect(timers).toHaveLength(waits.length);
    expect(timers.some((seconds, index) => seconds !== waits[index])).toBe(jitter > 0);
    expect(new Set(receiver.requests.map(({ raw }) => raw.toString())).size).toBe(1);
    expect(await org.deliveries(id)).toMatchObject([
      { status: 'failed', attempt_count: waits.length + 1, next_attempt_at: null },
      { status: 'pending', attempt_count: 0 },
    ]);
  },
);

test.each([
  [429, '120', 120],
  [503, '86400', HOUR],
  [429, '1', 30],
  [500, '120', 30],
])('HTTP %d with Retry-After %s turns a wait of 30 s into %d s', async (status, header, seconds) => {
  const { workflowId } = await failing(answer(status, { 'retry-after': header }), { retry_schedule: [30] });
  expect(await timer(workflowId, 1)).toBe(seconds);
});

test('a degraded webhook is probed hourly with its oldest event, and drains once that succeeds', async () => {
  const { receiver, id } = await failing(answer(500), { retry_schedule: [] });
  await hasStatus(id, 'degraded');
  await org.announce('other');

  await skipToProbe(id, 1);
  await eventually(async () => (await org.deliveries(id))[0].attempt_count === 2);
  expect(receiver.events()).toMatchObject([{ agent_id: 'agent', sequence: 1 }]);
  expect((await org.get('/v1/events?type=webhook.degraded')).data).toHaveLength(1);

  receiver.respond = answer(200);
  await skipToProbe(id, 2);
  await receiver.arrived('payment.settled', 3);
  expect(await org.webhook(id)).toMatchObject({ status: 'active', degraded_reason: null });
  const watcher = rig.temporal.client.workflow.getHandle(`webhook/${id}/degraded-1`);
  await eventually(async () => (await watcher.describe()).status.name === 'COMPLETED');
});

test.each([
  ['after a 410', 410, { retry_schedule: [30] }],
  ['without auto_resume', 500, { retry_schedule: [], auto_resume: false }],
  ['in a format that does not resume by itself', 500, { retry_schedule: [], format: 'fixer' }],
])('nothing is probed %s', async (_name, status, fields) => {
  const { receiver, id } = await failing(answer(status), fields);
  await hasStatus(id, 'degraded');
  await skipToProbe(id, 1);
  await skipToProbe(id, 2);
  await timer(`webhook/${id}/degraded-1`, 3);
  expect(receiver.requests).toHaveLength(1);
});

test('a resumed webhook has its whole schedule again', async () => {
  const { receiver, id, workflowId } = await failing(answer(500), { retry_schedule: [30] });
  await rig.temporal.sleep((await timer(workflowId, 1)) * 1000);
  await hasStatus(id, 'degraded');

  await org.post(`/v1/webhooks/${id}/resume`);
  expect(await timer(workflowId, 2)).toBe(30);
  expect((await org.webhook(id)).status).toBe('active');
  receiver.respond = answer(200);
  await rig.temporal.sleep(30_000);
  await receiver.arrived('payment.settled', 2);
  expect(sequences(receiver)).toEqual([1, 1, 1, 1, 2]);
});
