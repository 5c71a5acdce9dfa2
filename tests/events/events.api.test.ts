import { purserEvent } from '../../src/contracts/schemas/event.js';
import { formats, renderBody } from '../../src/events/webhooks/formats/index.js';
import { newOrg } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { withTemporal } from '../support/temporal.js';
import { eventually } from '../support/wait.js';
import { upTo } from './answers.js';
import { openStream } from './event-stream.js';

let org: Awaited<ReturnType<typeof newOrg>>;
let [receiver, webhook, stream, first, second, payment] = [];

beforeAll(async () => {
  org = await newOrg(shared);
  receiver = await startReceiver();
  stream = await openStream(org);
  [first, second] = await Promise.all([org.newWallet(), org.newWallet()]);
  await Promise.all([first, second].flatMap((wallet) => upTo(5).map(() => org.pay(wallet, '1'))));
  webhook = await org.post('/api/v1/webhooks', { url: receiver.url, events: ['payment.completed'] });
  payment = (await org.pay(first, '1')).payment;
});
afterAll(() => stream.close());

const ids = (events) => events.map((event) => event.id);

test("the stream holds every event of the log, each agent's in order", async () => {
  await eventually(() =>
    stream.events.some(({ type, data }) => type === 'payment.settled' && data.id === payment.id),
  );
  for (const { agent_id } of [first, second]) {
    const logged = (await org.all(`/v1/events?agent_id=${agent_id}`)).reverse();
    expect(logged.map((event) => event.sequence)).toEqual(upTo(logged.length));
    expect(logged.map((event) => purserEvent.parse(event))).toEqual(logged);
    expect(stream.events.filter((event) => event.agent_id === agent_id)).toEqual(
      logged.map((event) => ({ ...event, sse: { id: event.id, type: event.type } })),
    );
  }
});

test('a stream goes on after Last-Event-ID, and can be filtered', async () => {
  const settled = stream.events.filter(({ type }) => type === 'payment.settled');
  const resumed = await openStream(org, '?type=payment.settled', settled[3].id);
  await eventually(() => resumed.events.length === 7);
  expect(ids(resumed.events)).toEqual(ids(settled.slice(4)));
  resumed.close();
  expect((await org.send('GET', '/v1/events/stream?last_event_id=7')).status).toBe(400);
});

test('the log pages, and filters by type and time', async () => {
  const settled = await org.all('/v1/events?type=payment.settled');
  const page = await org.get('/v1/events?type=payment.settled&limit=4');
  const next = await org.get(`/v1/events?type=payment.settled&cursor=${page.next_cursor}`);
  expect([settled.length, ...ids(page.data), ...ids(next.data)]).toEqual([11, ...ids(settled)]);
  const { created_at } = settled[0];
  expect(
    (await org.get(`/v1/events?type=payment.settled&since=${created_at}&until=${created_at}`)).data,
  ).toEqual([settled[0]]);
});

test('an event of the log renders as the bytes that were delivered', async () => {
  const [{ id }] = await receiver.arrived('payment.completed');
  expect(`${renderBody(formats.agentwallex, await org.get(`/v1/events/${id}`))}`).toBe(
    `${receiver.requests[0].raw}`,
  );
});

test("a payment's workflow carries the ids of its events and its webhook", async () => {
  const [{ id }] = await receiver.arrived('payment.completed');
  const { searchAttributes } = await withTemporal(shared, async (client) => {
    const handle = client.workflow.getHandle(payment.workflow_id);
    await handle.result();
    return handle.describe();
  });
  expect(searchAttributes).toMatchObject({
    EventId: expect.arrayContaining([id]),
    EventType: ['payment.settled'],
    WebhookId: [webhook.id],
    Outcome: ['settled'],
  });
});

test('an agent key sees only its own events, and another organisation none', async () => {
  const agent = await org.asAgent(second);
  const foreign = stream.events.find(({ agent_id }) => agent_id === first.agent_id);
  expect(await agent.all('/v1/events')).toEqual(await org.all(`/v1/events?agent_id=${second.id}`));
  expect((await agent.send('GET', `/v1/events?agent_id=${first.agent_id}`)).status).toBe(403);
  expect((await agent.send('GET', `/v1/events/${foreign.id}`)).status).toBe(404);
  expect((await (await newOrg(shared, 0n)).send('GET', `/v1/events/${foreign.id}`)).status).toBe(404);
});

test("an agent key's streams hold only its events, number at most 20, and end when it is revoked", async () => {
  const { id, key } = await org.post('/v1/keys', { role: 'agent', agent_id: second.agent_id });
  const streams = await Promise.all(upTo(21).map(() => openStream({ apiUrl: org.apiUrl, key })));
  const open = streams.filter(({ status }) => status === 200);
  expect(streams.filter(({ status }) => status === 429)).toHaveLength(1);

  for (const wallet of [first, second]) await org.post(`/v1/wallets/${wallet.id}/freeze`);
  await eventually(() => open.every(({ events }) => events.length > 0));
  await org.delete(`/v1/keys/${id}`);
  await org.post(`/v1/wallets/${second.id}/unfreeze`);
  await Promise.all(open.map(({ ended }) => ended));
  expect(open[0].events).toMatchObject([{ type: 'wallet.frozen', agent_id: second.agent_id }]);
});
