import { randomUUID } from 'node:crypto';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { routes } from '../../cli/routes.js';
import { Purser } from '../../clients/typescript/src/index.js';
import { spawnApi } from '../support/cli.js';
import { newOrg } from '../support/org.js';
import { subscribe } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';
import { readDocument } from './openapi-check.js';

const org = await newOrg(shared);
const receiver = await subscribe(org);
const probe = `--import=${pathToFileURL(resolve('tests/server/openapi-probe.mjs'))}`;
const api = await spawnApi({ ...shared.env, PURSER_HOSTING_ORG: org.id, NODE_OPTIONS: probe });
const { document, operations, operationAt, misfit, answerProblem } = await readDocument(api.url);
afterAll(() => Promise.all([api.stop(), receiver.close()]));

const succeeded = new Set();
const problems = [];

function check(method: string, url: string, status: number, type: string, body: string) {
  const operation = operationAt(method, new URL(url).pathname);
  const problem = answerProblem(operation, status, type, body);
  if (problem) problems.push(`${operation.operationId}: ${problem}`);
  if (status === 200) succeeded.add(operation.operationId);
}

async function checkedFetch(url: string, init: RequestInit = {}) {
  const response = await fetch(url, init);
  const type = response.headers.get('content-type') ?? '';
  const body = type.startsWith('text/event-stream') ? '' : await response.clone().text();
  check(init.method ?? 'GET', url, response.status, type, body);
  return response;
}

const purser = new Purser({ baseUrl: api.url, apiKey: org.key, fetch: checkedFetch });
const payment = { agent_id: 'buyer', to: org.payee, amount: '1.00' };
const sold = () => ({ slug: randomUUID(), price: '0.10', pay_to: org.treasuryAddress });

async function callWallets() {
  const policy = await purser.policies.create({ approval_threshold: '5', per_payment_limit: '20' });
  await purser.wallets.create({ agent_id: 'buyer', policy_id: policy.id });
  await purser.wallets.create({ agent_id: 'seller' });
  await purser.wallets.fund('buyer', { amount: '100' });
  await purser.wallets.withdraw('buyer', { amount: '1' });
  await purser.wallets.update('seller', { label: 'Sells' });
  await purser.wallets.freeze('seller');
  await purser.wallets.unfreeze('seller');
  await purser.wallets.guard('seller', { guardian: org.payee, daily_cap: '5' });
  await purser.org.freeze();
  await purser.org.unfreeze();
  await purser.activity.list();
  await purser.wallets.get('buyer');
  await purser.wallets.transfers('buyer');
  await purser.policies.update(policy.id, { rate_limit: { calls: 100, window_seconds: 60 } });
  await purser.policies.get(policy.id);
  await purser.policies.delete((await purser.policies.create({})).id);
}

async function callPayments() {
  const session = await purser.sessions.create({ agent_id: 'buyer', budget: '5', ttl_seconds: 600 });
  const parent = await purser.payments.create({ ...payment, session_id: session.id });
  await purser.payments.create({ ...payment, parent_id: parent.id });
  await purser.payments.get(parent.id);
  await purser.payments.tree(parent.id);
  await purser.payments.events(parent.id);
  await purser.sessions.get(session.id);
  await purser.sessions.close(session.id);
  await purser.policies.check({ ...payment, amount: '21' });
  await expect(purser.payments.create({ ...payment, amount: '21' })).rejects.toMatchObject({ status: 403 });
  for (const decide of ['approve', 'reject', 'cancel']) {
    await purser.payments[decide]((await purser.payments.create({ ...payment, amount: '5' })).id);
  }
}

async function callLedger() {
  await purser.wallets.create({ agent_id: 'compact', ledger: 'compact' });
  await purser.wallets.fund('compact', { amount: '10' });
  const batch = await purser.paymentBatches.create({
    agent_id: 'compact',
    payments: [{ to: org.payee, amount: '1' }],
  });
  await purser.paymentBatches.get(batch.id);
  await purser.payments.proof(batch.payments[0].id);
}

async function callEscrows() {
  const lock = (amount: string) =>
    purser.escrows.create({ agent_id: 'buyer', to_agent_id: 'seller', amount, timeout_seconds: 600 });
  const [disputed, approved, rejected] = await Promise.all(['1', '5', '5'].map(lock));
  await purser.escrows.dispute(disputed.id, { reason: 'Late' });
  await purser.escrows.evidence(disputed.id, { text: 'It came on time', party: 'receiver' });
  await purser.escrows.resolve(disputed.id, { outcome: 'refund' });
  const conceded = await purser.escrows.create({
    agent_id: 'buyer',
    to_agent_id: 'seller',
    amount: '0.01',
    timeout_seconds: 600,
  });
  await purser.escrows.concede(conceded.id, { party: 'receiver' });
  await purser.escrows.approve(approved.id);
  await purser.escrows.release(approved.id);
  await purser.escrows.reject(rejected.id);
  await purser.escrows.get(rejected.id);
  await purser.escrows.events(rejected.id);
}

/** Buys from Purser's own storefront, and checks both the 402 and what was bought. */
async function buy(method: string, path: string, json?: object, headers = {}) {
  const request = { method, headers, body: JSON.stringify(json) };
  expect((await checkedFetch(api.url + path, request)).status).toBe(402);
  await purser.paidCalls.quote({ agent_id: 'buyer', endpoint: api.url + path, ...request });
  const { payment, response } = await purser.pay({ agent_id: 'buyer', endpoint: api.url + path, ...request });
  check(method, api.url + path, response.status, response.headers['content-type'], response.body);
  await purser.paidCalls.response(payment.id);
  return response.body;
}

async function callProxyAndCredentials() {
  const { url: endpoint, slug } = await purser.products.create({ ...sold(), content: 'Sold' });
  const headers = Object.fromEntries((await fetch(`${api.url}/p/${slug}`)).headers);
  const { payment } = await purser.credentials.create({
    agent_id: 'buyer',
    endpoint,
    challenge: { headers },
  });
  await purser.payments.reportOutcome(payment.id, { status: 500 });
  for (const method of ['GET', 'POST'])
    await purser.fetch(`${receiver.url}/proxied`, { method }, { stream: true, agent_id: 'buyer' });
}

async function callSales() {
  for (const [kind, prefix] of Object.entries({ endpoints: '/e/', products: '/p/' })) {
    const { id, slug } = await purser[kind].create({ ...sold(), content: 'Sold' });
    await purser[kind].update(id, { description: 'For sale' });
    await purser[kind].get(id);
    await purser[kind].list();
    await buy('GET', prefix + slug);
    await purser[kind].delete(id);
  }
  const hosted = JSON.parse(await buy('POST', '/agent/endpoints', { ...sold(), upstream_url: receiver.url }));
  const headers = { 'x-api-key': hosted.api_key };
  for (const path of [`/agent/endpoints/${hosted.slug}`, `/agent/endpoints?slug=${hosted.slug}`]) {
    await buy('PUT', path, { topup_amount: '1' }, headers);
    await checkedFetch(api.url + path, { headers });
  }
  await eventually(async () => (await purser.sales.get(hosted.sale_id)).final);
  await purser.sales.refund(hosted.sale_id, { amount: '0.01' });
  await purser.sales.refunds(hosted.sale_id);
}

async function callTeams() {
  for (const [resource, fields, changes] of [
    [purser.teams, { name: 'red' }, { monthly_budget: '5' }],
    [purser.members, { email: 'ana@example.com', role: 'admin' }, { role: 'viewer' }],
  ]) {
    const { id } = await resource.create(fields);
    await resource.update(id, changes);
    await resource.get(id);
    await resource.list();
    await (resource.remove ?? resource.delete).call(resource, id);
  }
  await purser.wallets.create({ agent_id: 'idle' });
  await purser.wallets.archive('idle');
  await purser.wallets.unarchive('idle');
  await purser.keys.update((await purser.keys.create({ role: 'viewer' })).id, { name: 'Audit' });
  for (const method of ['POST', 'GET', 'DELETE'])
    await checkedFetch(`${api.url}/v1/sign-in`, {
      method,
      headers: { 'x-api-key': org.key, 'purser-session': 'none' },
    });
}

async function callWebhooks() {
  const { webhooks, deliveries } = purser;
  const { id } = await webhooks.create({ url: `${receiver.url}/failing`, events: ['ping'] });
  const sent = await webhooks.test(id);
  const failed = async () => (await deliveries.get(sent.id)).status === 'failed';
  await eventually(failed);
  await deliveries.retry(sent.id);
  await eventually(failed);
  await deliveries.skip(sent.id);
  await webhooks.deliveries(id);
  await deliveries.list();
  await webhooks.update(id, { description: 'Fails' });
  await webhooks.get(id);
  await webhooks.formats();
  await webhooks.resume(id);
  await webhooks.rotateSecret(id);
  await webhooks.replay(id, { since: new Date().toISOString() });
  await purser.request({ method: 'POST', path: '/v1/webhooks/test', body: { webhookId: id } });
  await purser.request({ method: 'PUT', path: `/v1/webhooks/${id}`, body: {} });
  await webhooks.delete(id);
}

async function callHostedServicePaths(mount: string) {
  const body = { url: `${receiver.url}/other` };
  const { id } = await purser.request({ method: 'POST', path: mount, body });
  await purser.request({ method: 'GET', path: mount });
  for (const call of ['GET ', 'PATCH ', 'PUT ', 'POST /test', 'GET /deliveries', 'DELETE ']) {
    const [method, rest] = call.split(' ');
    await purser.request({ method, path: `${mount}/${id}${rest}` });
  }
}

async function callTheRest() {
  for (const format of ['csv', 'jsonl']) {
    const { id } = await purser.exports.create({ format });
    await eventually(async () => (await purser.exports.get(id)).status === 'ready');
    expect(await (await purser.exports.download(id)).text()).toContain('pay_');
  }
  await purser.keys.revoke((await purser.keys.create({ role: 'agent', agent_id: 'buyer' })).id);
  await purser.keys.get('current');
  await purser.org.update({ name: 'Renamed' });
  await purser.org.get();
  await purser.org.withdraw({ amount: '1', to: org.payee });
  await purser.org.withdrawals();
  await purser.overview.search('buy');
  await purser.statements.get({ agent_id: 'buyer' });
  await purser.statements.download();
  await purser.reports.spend({ group_by: ['team', 'day'] });
  await purser.reports.sales({ group_by: ['route'] });
  await purser.events.deliveries((await purser.events.trigger({ type: 'ping' })).event.id);
  const { key } = await purser.keys.create({ role: 'agent', agent_id: 'buyer' });
  await checkedFetch(`${api.url}/mcp`, {
    method: 'POST',
    headers: {
      'x-api-key': key,
      'content-type': 'application/json',
      accept: 'application/json, text/event-stream',
    },
    body: JSON.stringify(operationAt('POST', '/mcp').requestBody.content['application/json'].example),
  });
  await purser.overview.get({ period: '7d' });
  const { data: events } = await purser.events.list({ limit: 200 });
  await purser.events.get(events[0].id);
  for await (const _ of purser.events.stream({ last_event_id: events.at(-1).id })) break;
  const listed = 'payments wallets deposits policies sessions escrows sales exports webhooks keys';
  for (const resource of listed.split(' ')) await purser[resource].list();
  for (const { path } of operations.filter(({ tags }) => tags[0] === 'Server'))
    await checkedFetch(api.url + path);
}

/** An express path as the document would write it: once with each optional part, once without. */
function spellingsOf(path: string): string[] {
  const page = /^\/\^\\(\/\w+)/.exec(path);
  if (page) return [page[1]];
  const plain = path.replace(/\{\/\*\w+\}$/, '');
  return [plain.replace(/\{.*\}/, ''), plain.replace(/[{}]/g, '')].map((each) =>
    each.replace(/:(\w+)/g, '{$1}'),
  );
}

test('the document holds every route that express serves', async () => {
  const [, printed] = await api.until(() => /^routes: (.*)\n/m.exec(api.output()));
  const served = JSON.parse(printed).flatMap(({ method, path }) =>
    path.includes('proxy')
      ? ['GET', 'POST'].map((some) => `${some} /proxy/{scheme}/{host}/{path}`)
      : spellingsOf(path).map(
          (spelling) => `${method === '_all' ? 'GET' : method.toUpperCase()} ${spelling}`,
        ),
  );

  expect([...new Set(served)].sort()).toEqual(
    operations.map(({ method, path }) => `${method} ${path}`).sort(),
  );
});

test('the SDK has a method for every route that takes a key, but for second spellings', () => {
  const secondSpelling = /^(x402layerWebhooks\.|agentwallexWebhooks\.|webhooks\.(put|testById)$)/;
  const lacking = operations
    .filter(
      ({ security, operationId, tags }) =>
        security[0]?.bearer && tags[0] !== 'Sign-in' && !secondSpelling.test(operationId),
    )
    .map(({ operationId }) => operationId.split('.'))
    .filter(([resource, action]) => typeof purser[resource]?.[action] !== 'function');

  expect(lacking).toEqual([]);
});

test('every operation succeeds for real, with an answer that fits the document', async () => {
  receiver.respond = ({ path }, response) => response.writeHead(path === '/failing' ? 500 : 200).end();
  await callWallets();
  const mounts = ['/api/webhooks', '/api/v1/webhooks'].map(callHostedServicePaths);
  await Promise.all([
    callPayments(),
    callLedger(),
    callEscrows(),
    callSales(),
    callTeams(),
    callWebhooks(),
    ...mounts,
  ]);
  await callProxyAndCredentials();
  await callTheRest();

  expect(problems).toEqual([]);
  // The redirects of a sign-in need a provider, which tests/clients/sign-in.api.test.ts has.
  expect(
    operations
      .filter(({ operationId, responses }) => responses[200] && !succeeded.has(operationId))
      .map(({ operationId }) => operationId),
  ).toEqual([]);
}, 240_000);

test('a webhook of every type fits the document', async () => {
  const types = Object.keys(document.webhooks);
  for (const type of types) await purser.webhooks.test(receiver.webhook.id, { type });
  const received = () => receiver.requests.filter(({ path }) => path === '/').map(({ json }) => json);
  await eventually(() => types.every((type) => received().some((event) => event?.type === type)));

  const schemaOf = ({ type }) => document.webhooks[type].post.requestBody.content['application/json'].schema;
  expect(received().flatMap((event) => misfit(schemaOf(event), event) ?? [])).toEqual([]);
});

test('an answer with a field too many or too few does not fit', async () => {
  const { name, ...rest } = await org.get('/v1/org');
  const problem = (answer) =>
    answerProblem(operationAt('GET', '/v1/org'), 200, 'application/json', JSON.stringify(answer));

  expect(problem({ name, ...rest })).toBeUndefined();
  expect(problem({ name, ...rest, secret: 'x' })).toContain('additional');
  expect(problem(rest)).toContain('required');
});

test('every field and parameter has a description', () => {
  const lacking = new Set();
  JSON.stringify(document, (key, value) => {
    const members =
      key === 'properties'
        ? Object.entries(value)
        : key === 'parameters'
          ? value.map((each) => [each.name, each])
          : [];
    for (const [name, { description }] of members) if (!description) lacking.add(name);
    return value;
  });

  expect([...lacking]).toEqual([]);
});

test('every route has examples, which fit its schemas and which it would accept', () => {
  const faults = operations.flatMap(({ operationId, requestBody, responses }) => {
    const media = [requestBody, responses[200]].flatMap((part) => Object.values(part?.content ?? {}));
    const refusal = routes.find(({ name }) => name === operationId)?.body?.safeParse(media[0].example)
      .error?.message;
    const misfits = media.map(({ schema, example }) =>
      example === undefined ? 'no example' : misfit(schema, example),
    );
    return [refusal, ...misfits].filter(Boolean).map((fault) => `${operationId}: ${fault}`);
  });

  expect(faults).toEqual([]);
});
