import { sql } from '../../src/platform/db/database.js';
import { newOrg, vaultOf, withDatabase } from '../support/org.js';
import { startReceiver, subscribe } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';
import { verifiers } from './hosted-receivers.js';

let org: Awaited<ReturnType<typeof newOrg>>;
let url: string;
beforeAll(async () => {
  org = await newOrg(shared, 0n);
  url = (await startReceiver()).url;
});

async function ping(receiver, id: string) {
  const { event_id } = await org.post(`/v1/webhooks/${id}/test`);
  return eventually(() => receiver.requests.find(({ headers }) => headers['webhook-id'] === event_id));
}

test.each([
  [{ url: 'example.com/hook' }, /^url: .*https:\/\//],
  [{ url: 'https://10.0.0.1/hook' }, /^url: .*public address/],
  [{ url: 'https://hooks.test/a\nb' }, /^url: .*invisible/],
  [{ url: 'https://hooks.test/a\u200b' }, /^url: .*invisible/],
  [{ url: 'https://hooks.test:0' }, /^url: .*port/],
  [{ events: [] }, /^events: .*at least one/],
  [{ events: 'ping' }, /^events: must be an array/],
  [{ events: ['payment.setled'] }, /^events: .*did you mean "payment.settled"/],
  [{ events: ['policy.violated'] }, /^format: .*fixer, agentwallex/],
  [{ secret: 'whsec_!!!!' }, /^secret: .*base64/],
  [{ secret: `whsec_${'A'.repeat(16)}` }, /^secret: .*24 to 64 bytes/],
  [{ secret: 'pasted\n', format: 'fixer' }, /^secret: .*either end/],
  [{ secret: '', format: 'fixer' }, /^secret: .*empty/],
  [{ description: 'a\u0000b' }, /^description: .*NUL/],
  [{ headers: { 'Webhook-SIGNATURE': 'x' } }, /^headers.Webhook-SIGNATURE: .*set by Purser/],
  [{ headers: { 'content-length': '1' } }, /set by Purser/],
  [{ headers: { 'X-Key:': 'x' } }, /not a header name/],
  [{ headers: { 'X-Key': 'a\r\nHost: b' } }, /^headers.X-Key: .*one line/],
  [{ headers: { 'X-Key': '😊' } }, /ASCII/],
  [{ headers: { a: '1', A: '2' } }, /twice/],
  [{ retry_schedule: [0.5] }, /^retry_schedule\[0\]: .*whole number/],
  [{ timeout_seconds: 5000 }, /^timeout_seconds: .*1 to 60/],
  [{ agent_id: 'a', agentId: 'b' }, /^agentId: differs/],
  [{ event: ['ping'] }, /^event: .*did you mean "events"/],
])('registering with %j is refused with its cause', async (fields, message) => {
  const { status, body } = await org.send('POST', '/v1/webhooks', { url, events: ['*'], ...fields });
  expect([status, body.error.message]).toEqual([400, expect.stringMatching(message)]);
});

test('secrets, passwords and header values are sent, and are neither shown again nor stored readable', async () => {
  const receiver = await startReceiver();
  const given = `${receiver.url.replace('//', '//me:pa55word@')}/in?token=t0ken`;
  const headers = { 'X-Team': ' t3am ', 'user-agent': 'mine' };
  const { signing_secret, ...webhook } = await org.post('/v1/webhooks', {
    url: given,
    events: ['ping'],
    headers,
  });
  expect(await org.get(`/v1/webhooks/${webhook.id}`)).toEqual(webhook);
  expect(webhook).toMatchObject({
    url: given.replace('pa55word', '***'),
    header_names: ['X-Team', 'user-agent'],
  });

  const moved = await org.send('PUT', `/v1/webhooks/${webhook.id}`, { url: `${webhook.url}&v=2` });
  expect([moved.status, moved.body.error?.message]).toEqual([400, expect.stringMatching(/^url: .*password/)]);
  await org.put(`/v1/webhooks/${webhook.id}`, { url: webhook.url, description: 'edited in a form' });
  expect(await ping(receiver, webhook.id)).toMatchObject({
    path: '/in?token=t0ken',
    headers: { 'x-team': 't3am', 'user-agent': 'mine', authorization: `Basic ${btoa('me:pa55word')}` },
  });
  const { row } = await withDatabase(shared, (db) =>
    db.one<{ row: string }>(sql`select w::text as row from webhooks w where id = ${webhook.id}`),
  );
  for (const secret of [signing_secret.slice(6), 'pa55word', 't0ken', 't3am'])
    expect(row).not.toContain(secret);
});

test.each([
  ['standard', true],
  ['fervus', false],
])(
  'after a rotation in the %s format, it is %s that the old secret still verifies',
  async (format, isStillValid) => {
    const receiver = await startReceiver();
    const before = await org.post('/v1/webhooks', { url: receiver.url, events: ['ping'], format });
    const rotate = () =>
      org.post(`/v1/webhooks/${before.id}/rotate-secret`, {}, { 'idempotency-key': before.id });
    const after = await rotate();
    expect((await rotate()).signing_secret).toBe(after.signing_secret);

    const request = await ping(receiver, before.id);
    expect(verifiers[format](after.signing_secret, request)).toBe(true);
    expect(verifiers[format](before.signing_secret, request)).toBe(isStillValid);
  },
);

test('32 replaced secrets all keep signing, and a rotation that would end one early is refused', async () => {
  const receiver = await startReceiver();
  const { id, signing_secret } = await org.post('/v1/webhooks', { url: receiver.url, events: ['ping'] });
  const path = `/v1/webhooks/${id}`;
  const secrets = [signing_secret];
  while (secrets.length <= 32) secrets.push((await org.post(`${path}/rotate-secret`)).signing_secret);

  const refused = await org.send('PATCH', path, { rotate_secret: true });
  await org.post(`${path}/rotate-secret`, { secret: secrets[5] });

  const request = await ping(receiver, id);
  expect(secrets.filter((secret) => !verifiers.standard(secret, request))).toEqual([]);
  expect([refused.status, refused.body.error.code]).toEqual([409, 'too_many_secrets']);
});

test('a secret that 1.1.0 replaced signs until its own time, through further rotations and formats', async () => {
  const receiver = await startReceiver();
  const { id, signing_secret } = await org.post('/v1/webhooks', { url: receiver.url, events: ['ping'] });
  const path = `/v1/webhooks/${id}`;
  const replaced = `whsec_${btoa('a secret of over twenty-four bytes')}`;

  async function signsAfterRotations(until: number) {
    const stored = {
      url: receiver.url,
      headers: {},
      secret: signing_secret,
      previous: { secret: replaced, until },
    };
    const sealed = vaultOf(shared).seal(JSON.stringify(stored));
    await withDatabase(shared, (db) =>
      db.run(sql`update webhooks set destination = ${sealed} where id = ${id}`),
    );
    await org.patch(path, { format: 'fervus', rotate_secret: true });
    await org.patch(path, { format: 'standard', rotate_secret: true });
    receiver.requests.length = 0;
    return verifiers.standard(replaced, await ping(receiver, id));
  }

  expect(await signsAfterRotations(Date.now() + 3_600_000)).toBe(true);
  expect(await signsAfterRotations(Date.now() - 1)).toBe(false);
});

test('the list of formats says which has an optional prefix, and which signs with two secrets', async () => {
  const { data } = await org.get('/v1/webhooks/formats');
  const having = (field) =>
    data.filter((format) => format[field]).map((format) => [format.name, format[field]]);

  expect(having('optional_prefix')).toEqual([['fixer', 'sha256=']]);
  expect(having('rotation_overlap_seconds')).toEqual([
    ['standard', 86_400],
    ['slack', 86_400],
  ]);
});

test("* alone takes the organisation's default format", async () => {
  const own = await newOrg(shared, 0n);
  await own.patch('/v1/org', { default_webhook_format: 'fervus' });
  expect(await own.post('/v1/webhooks', { url, events: ['*'] })).toMatchObject({
    format: 'fervus',
    retry_schedule: [60, 300, 1800, 7200],
    timeout_seconds: 5,
    auto_resume: false,
  });
});

test('a filter hears only its agent, who need not exist yet, and a replay brings what came before', async () => {
  const own = await newOrg(shared, 0n);
  const filtered = await startReceiver();
  await own.post('/v1/webhooks', { url: filtered.url, events: ['wallet.created'], agent_id: 'second' });
  for (const agent_id of ['first', 'second', 'third']) await own.newWallet({ agent_id, funds: null });
  expect(await filtered.arrived('wallet.created')).toMatchObject([{ agent_id: 'second' }]);

  const late = await subscribe(own, ['wallet.created']);
  const { id, created_at } = (await own.get('/v1/events?agent_id=second')).data[0];
  const replay = await own.post(`/v1/webhooks/${late.webhook.id}/replay`, {
    since: created_at,
    until: created_at,
  });
  expect(replay.queued).toBe(1);
  await late.arrived('wallet.created');
  expect(late.requests.map(({ headers, raw }) => [headers['webhook-id'], `${raw}`])).toEqual([
    [id, `${filtered.requests[0].raw}`],
  ]);
  expect(filtered.requests).toHaveLength(1);
});

test('a replay from a time that cannot be read blames that field alone', async () => {
  const { id } = await org.post('/v1/webhooks', { url, events: ['ping'] });

  const span = { since: 'today', until: '2026-01-01T00:00:00Z' };
  const { body } = await org.send('POST', `/v1/webhooks/${id}/replay`, span);

  expect(body.error.problems.map(({ field }) => field)).toEqual(['since']);
});

test("another organisation's webhook and delivery do not exist, and an agent key may not look", async () => {
  const { id } = await org.post('/v1/webhooks', { url, events: ['ping'] });
  const delivery = await org.post(`/v1/webhooks/${id}/test`);
  const stranger = await newOrg(shared, 0n);
  const agent = await org.asAgent(await org.newWallet({ funds: null }));
  const calls: Array<[string, string, object?]> = [
    ...['GET', 'PATCH', 'PUT', 'DELETE'].map(
      (method) => [method, `/api/v1/webhooks/${id}`] as [string, string],
    ),
    ...['test', 'resume', 'rotate-secret'].map(
      (action) => ['POST', `/v1/webhooks/${id}/${action}`] as [string, string],
    ),
    ['POST', `/v1/webhooks/${id}/replay`, { since: '2020-01-01T00:00:00Z' }],
    ['POST', '/v1/webhooks/test', { webhookId: id }],
    ['GET', `/v1/webhooks/${id}/deliveries`],
    ['GET', `/v1/deliveries/${delivery.id}`],
    ['POST', `/v1/deliveries/${delivery.id}/retry`],
    ['POST', `/v1/deliveries/${delivery.id}/skip`],
  ];
  for (const call of calls) {
    expect([call, (await stranger.send(...call)).status, (await agent.send(...call)).status]).toEqual([
      call,
      404,
      403,
    ]);
  }
  expect((await stranger.get('/v1/webhooks')).data).toEqual([]);
});

test('an organisation whose webhooks are switched off gets 403, and no deliveries', async () => {
  const own = await newOrg(shared, 0n);
  const { id } = await own.post('/v1/webhooks', { url, events: ['*'] });
  const setSwitch = (isOn: boolean) =>
    withDatabase(shared, (db) =>
      db.run(sql`update organisations set webhooks_enabled = ${isOn} where id = ${own.id}`),
    );
  await setSwitch(false);
  expect((await own.send('POST', '/api/webhooks', { url })).status).toBe(403);
  await own.newWallet({ funds: null });
  await setSwitch(true);
  expect((await own.get(`/v1/webhooks/${id}/deliveries`)).data).toEqual([]);
});

test('raced registrations stop at 100 webhooks', async () => {
  const own = await newOrg(shared, 0n);
  const answers = await Promise.all(
    Array.from({ length: 103 }, () => own.send('POST', '/api/webhooks', { url })),
  );
  expect(answers.filter(({ status }) => status !== 200).map(({ status }) => status)).toEqual([409, 409, 409]);
});
