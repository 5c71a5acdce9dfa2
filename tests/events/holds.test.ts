import { gzipSync } from 'node:zlib';
import { startReceiver } from '../support/receiver.js';
import { hasSetTimer } from '../support/temporal.js';
import { eventually } from '../support/wait.js';
import { answer, upTo } from './answers.js';
import { startRig } from './rig.js';

const rig = await startRig();
afterAll(() => rig.stop());

async function scene(respond, settings = {}) {
  const [org, receiver] = await Promise.all([rig.newOrg(), startReceiver(respond)]);
  const { id } = await org.register({ url: receiver.url, events: ['payment.settled'], ...settings });
  return {
    org,
    receiver,
    id,
    reads: (check) =>
      eventually(async () => {
        const webhook = await org.webhook(id);
        return check(webhook) && webhook;
      }),
    attempted: (count) =>
      eventually(async () =>
        (await org.deliveries(id)).findLast(({ attempt_count }) => attempt_count === count),
      ),
  };
}

test.each([429, 503])(
  "a %d with Retry-After holds other agents' events too, until the webhook is resumed",
  async (status) => {
    const { org, receiver, id, reads } = await scene(answer(status, { 'retry-after': '120' }));
    await org.announce('first');
    await reads(({ health }) => health.held_until);

    receiver.respond = answer(200);
    for (const agent of upTo(7)) await org.announce(`agent-${agent}`);
    const backlog = rig.temporal.client.workflow.getHandle(`webhook/${id}/backlog`);
    await eventually(() => hasSetTimer(backlog));

    expect(receiver.requests).toHaveLength(1);
    expect((await org.webhook(id)).health).toMatchObject({
      waiting: 8,
      oldest_waiting_at: (await org.deliveries(id))[0].created_at,
    });
    await org.post(`/v1/webhooks/${id}/resume`);
    await receiver.arrived('payment.settled', 8);
  },
);

test('a 429 spends no attempt while something gets through, and degrades once nothing has for the whole schedule', async () => {
  const { org, receiver, reads, attempted } = await scene(answer(200), { retry_schedule: [2] });
  await org.announce();
  await attempted(1);

  receiver.respond = answer(429);
  await org.announce();
  await attempted(2);
  expect(await reads(() => true)).toMatchObject({ status: 'active', health: { status: 'healthy' } });

  expect(await reads(({ status }) => status === 'degraded')).toMatchObject({
    degraded_reason: expect.stringContaining('HTTP 429'),
  });
});

test.each([
  ['succeeds', 'retry'],
  ['is skipped', 'skip'],
])('the other webhooks hear once of a failing one, and again when its delivery %s', async (_name, action) => {
  const { org, receiver, id, attempted } = await scene(answer(500), { retry_schedule: [600], events: ['*'] });
  const others = await startReceiver();
  await org.register({ url: others.url, events: ['webhook.*'] });
  await org.announce();
  const delivery = await attempted(1);
  for (const count of [2, 3, 4]) {
    expect((await org.get('/v1/events?type=webhook.failing')).data).toHaveLength(count > 3 ? 1 : 0);
    await org.post(`/v1/deliveries/${delivery.id}/retry`);
    await attempted(count);
  }

  receiver.respond = answer(200);
  await org.post(`/v1/deliveries/${delivery.id}/${action}`);
  await others.arrived('webhook.recovered');

  expect(others.events()).toMatchObject([
    { type: 'webhook.failing', data: { webhook_id: id, host: '127.0.0.1', delivery_id: delivery.id } },
    { type: 'webhook.recovered', data: { webhook_id: id } },
  ]);
  expect(await org.deliveries(id)).toHaveLength(1);
});

test('a failing webhook stays failing while it is paused, and resuming one that only fails tries it now', async () => {
  const { org, receiver, id, reads, attempted } = await scene(answer(500), { retry_schedule: [600] });
  await org.announce();
  await attempted(1);

  await org.post(`/v1/webhooks/${id}/resume`);
  await attempted(2);
  const paused = await org.patch(`/v1/webhooks/${id}`, { active: false });

  expect(paused.health).toMatchObject({ status: 'failing', last_error: 'HTTP 500', waiting: 1 });
  receiver.respond = answer(200);
  await org.post(`/v1/webhooks/${id}/resume`);
  await reads(({ health }) => health.status === 'healthy' && health.oldest_waiting_at === null);
});

test.each([
  [{ 'content-encoding': 'gzip' }, gzipSync('Größe'), 'Größe'],
  [{ 'content-type': 'text/plain; charset=iso-8859-1' }, Buffer.from('Größe', 'latin1'), 'Größe'],
  [{ 'content-type': 'text/plain; charset=nonsense' }, Buffer.from('Größe'), 'Größe'],
  [
    { 'content-encoding': 'zstd' },
    Buffer.from([40, 181, 47]),
    '[3 bytes in the encoding zstd, which could not be undone]',
  ],
])('a reply with %j is logged as text', async (headers, body, text) => {
  const { org, attempted } = await scene(answer(200, headers, body));
  await org.announce();

  expect((await attempted(1)).attempts[0].response_body).toBe(text);
});

test('a webhook for a list of agents gets only theirs, and deliveries are listed across webhooks', async () => {
  const { org, id } = await scene(answer(200), {
    agent_ids: ['a', 'b', 'a'],
    events: ['payment.*'],
    active: false,
  });
  const all = await org.register({ url: 'http://127.0.0.1:9', active: false });
  const stranger = await scene(answer(200), { active: false });
  await stranger.org.queue('a');
  for (const agent of ['a', 'b', 'c']) await org.queue(agent);
  const listed = async (query) =>
    (await org.all(`/v1/deliveries?${query}`))
      .map((one) => `${one.webhook_id === id} ${one.agent_id}`)
      .sort();
  const [, second] = await org.deliveries(all.id);

  expect(await org.webhook(id)).toMatchObject({ agent_id: null, agent_ids: ['a', 'b'] });
  expect(await listed('status=pending')).toEqual(['false a', 'false b', 'false c', 'true a', 'true b']);
  expect(await listed('agent_id=b')).toEqual(['false b', 'true b']);
  expect(await listed(`event_id=${second.event_id}`)).toEqual(['false b', 'true b']);
  expect(await listed(`since=${second.created_at}&until=${second.created_at}`)).toEqual([
    'false b',
    'true b',
  ]);
  expect(await org.patch(`/v1/webhooks/${id}`, { agent_id: 'b' })).toMatchObject({
    agent_ids: ['b'],
    backlog: 1,
  });
  expect(await listed('status=skipped')).toEqual(['true a']);
});

test('a rotation takes its overlap, from none, where the format has room for one', async () => {
  const { org, receiver, id } = await scene(answer(200));
  const signatures = [];
  for (const [index, overlap_seconds] of [0, 60].entries()) {
    await org.post(`/v1/webhooks/${id}/rotate-secret`, { overlap_seconds });
    await org.announce();
    await receiver.arrived('payment.settled', index + 1);
    signatures.push(receiver.requests.at(-1).headers['webhook-signature'].split(' ').length);
  }
  await org.patch(`/v1/webhooks/${id}`, { format: 'fervus', events: ['escrow.*'] });

  expect(signatures).toEqual([1, 2]);
  expect(
    (await org.send('POST', `/v1/webhooks/${id}/rotate-secret`, { overlap_seconds: 60 })).body.error.field,
  ).toBe('overlap_seconds');
});

test.each([
  [{ rate_limit: 0 }, 'rate_limit'],
  [{ max_concurrency: 101 }, 'max_concurrency'],
  [{ agent_ids: [] }, 'agent_ids'],
  [{ agent_ids: ['a', 'b'], agent_id: 'a' }, 'agent_ids'],
  [{ events: ['escrows.*'] }, 'events'],
])('%j is refused', async (settings, field) => {
  const org = await rig.newOrg();

  const { status, body } = await org.send('POST', '/v1/webhooks', {
    url: 'http://127.0.0.1:9',
    events: ['*'],
    ...settings,
  });

  expect([status, body.error.field]).toEqual([400, field]);
});
