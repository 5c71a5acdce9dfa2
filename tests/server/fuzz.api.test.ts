import { randomUUID } from 'node:crypto';
import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { spawnApi } from '../support/cli.js';
import { newOrg } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { requestArbitraries, serialise, URL_FIELD } from './fuzz-input.js';
import { readDocument } from './openapi-check.js';

/** A longer run: FUZZ_ROUNDS=50 FUZZ_SEED=2 */
const ROUNDS = Number(process.env.FUZZ_ROUNDS ?? 1);
const SEED = Number(process.env.FUZZ_SEED ?? 1);
const MAX_MESSAGE_LENGTH = 4000;

const org = await newOrg(shared);
// An API of its own, with hosting on and no request rate to hide what the routes would answer.
const api = await spawnApi({ ...shared.env, PURSER_HOSTING_ORG: org.id, PURSER_RATE_LIMIT: '1000000' });
const { document, operations: documented, operationAt, answerProblem } = await readDocument(api.url);
// The proxy would call whatever host was generated, and its replies are a seller's. tests/money/proxy has its bad input.
const operations = documented.filter(({ tags }) => tags[0] !== 'Proxy');
const server = await startReceiver();
afterAll(() => Promise.all([api.stop(), server.close()]));

/** An object of each kind, by the part of a path that comes before its id. */
async function makeObjects() {
  const [wallet, peer] = await Promise.all([
    org.newWallet({ funds: '1000' }),
    org.newWallet({ funds: null }),
  ]);
  const { agent_id } = wallet;
  const sold = () => ({ slug: randomUUID(), price: '1', pay_to: org.payee, upstream_url: server.url });
  const webhooks = await org.post('/v1/webhooks', { url: server.url, events: ['ping'] });
  const [endpoints, products] = [
    await org.post('/v1/endpoints', sold()),
    await org.post('/v1/products', sold()),
  ];
  const hosting = { agent_id, endpoint: `${api.url}/agent/endpoints`, body: JSON.stringify(sold()) };
  return {
    hosted: JSON.parse((await org.post('/v1/pay', hosting)).response.body),
    payer: wallet,
    wallets: peer,
    webhooks,
    endpoints,
    products,
    e: await org.post('/v1/endpoints', sold()),
    p: await org.post('/v1/products', sold()),
    deliveries: await org.post(`/v1/webhooks/${webhooks.id}/test`),
    payments: (await org.pay(wallet, '1')).payment,
    policies: await org.post('/v1/policies', {}),
    sessions: await org.post('/v1/sessions', { agent_id, budget: '100', ttl_seconds: 600 }),
    escrows: await org.post('/v1/escrows', {
      agent_id,
      to_agent_id: peer.agent_id,
      amount: '1',
      timeout_seconds: 600,
    }),
    exports: await org.post('/v1/exports', { format: 'csv' }),
    keys: await org.post('/v1/keys', { role: 'admin' }),
    events: (await org.get('/v1/events')).data[0],
  };
}

function knownValues(objects) {
  const amounts = fc.constantFrom('0.000001', '0.5', 2, '1000000000000');
  const known = {
    agent_id: fc.constant(objects.payer.agent_id),
    agentId: fc.constant(objects.payer.agent_id),
    to_agent_id: fc.constant(objects.wallets.agent_id),
    parent_id: fc.constant(objects.payments.id),
    session_id: fc.constant(objects.sessions.id),
    policy_id: fc.constant(objects.policies.id),
    webhookId: fc.constant(objects.webhooks.id),
    last_event_id: fc.constant(objects.events.id),
    to: fc.constant(org.payee),
    pay_to: fc.constant(org.payee),
    events: fc.constant(['ping']),
    type: fc.constant('ping'),
    method: fc.constant('POST'),
    secret: fc.constant(`whsec_${'A'.repeat(32)}`),
  };
  return (name: string) => {
    if (/(amount|budget|price|payment_limit|_threshold)$/.test(name)) return amounts;
    return name.endsWith('_domains') ? fc.constant(['127.0.0.1']) : known[name];
  };
}

/** Not `fetch`, which would tidy the path and refuse a GET with a body. */
function send(method: string, key: string, { path, headers, body }) {
  const { hostname, port } = new URL(api.url);
  const usual = { authorization: `Bearer ${key}`, prefer: 'respond-async', connection: 'keep-alive' };
  const length = { 'content-length': Buffer.byteLength(body ?? '') };
  return new Promise((resolve, reject) => {
    const options = {
      hostname,
      port,
      method,
      path,
      agent: false,
      headers: { ...usual, ...length, ...headers },
    };
    const outgoing = request(options, (response) => {
      const head = { status: response.statusCode, type: response.headers['content-type'] };
      const reading = head.type?.startsWith('text/event-stream') ? Promise.resolve('') : text(response);
      reading.then((answer) => resolve({ ...head, body: answer }), reject).finally(() => outgoing.destroy());
    });
    outgoing.on('error', reject).end(body);
  });
}

/** Sends a request, and answers its status and what is wrong with the answer. */
async function attempt(operation, key, input) {
  for (const [name, value] of Object.entries(input.body ?? {})) {
    if (URL_FIELD.test(name) && typeof value === 'string' && URL.canParse(value)) {
      expect(new URL(value).origin).toBe(server.url);
    }
  }
  const wire = serialise(operation, input);
  const { status, type, body } = await send(operation.method, key, wire);
  const isVague = status >= 400 && status !== 402 && !isClear(body);
  const routed = operationAt(operation.method, wire.path.split('?')[0]);
  const problem = status >= 500 || isVague ? body.slice(0, 300) : answerProblem(routed, status, type, body);
  const shown = `${wire.path.slice(0, 200)} ${JSON.stringify(wire.headers)?.slice(0, 60)} ${String(wire.body).slice(0, 400)}`;
  return { status, problem: problem && `${operation.method} ${shown} -> ${status} ${problem}` };
}

function isClear(body: string): boolean {
  const message = body.startsWith('{') && JSON.parse(body).error?.message;
  return typeof message === 'string' && message.length > 0 && message.length < MAX_MESSAGE_LENGTH;
}

test(
  'generated requests, valid and spoilt, get no 5xx and only answers that the document describes',
  async () => {
    const objects = await makeObjects();
    const arbitrariesOf = requestArbitraries(document, knownValues(objects), server.url);
    const results = [];

    async function fuzz(operation) {
      const isHosted = operation.path.startsWith('/agent/');
      const object = isHosted ? objects.hosted : objects[/(\w+)\/\{/.exec(operation.path)?.[1]];
      const key = object?.api_key ?? org.key;
      const params = { id: object?.id ?? 'none', wallet: object?.id, slug: object?.slug ?? 'none' };
      const { valid, mutated } = arbitrariesOf(operation, params);
      const seed = SEED * 1_000_000 + operations.indexOf(operation) * 1000;
      for (const [index, arbitrary] of [...mutated, valid].entries()) {
        for (const input of fc.sample(arbitrary, { seed: seed + index, numRuns: ROUNDS, unbiased: true })) {
          results.push({ isValid: arbitrary === valid, ...(await attempt(operation, key, input)) });
        }
      }
    }
    // Deleting comes last, so that the other operations find their objects.
    for (const isDeleting of [false, true]) {
      const queue = operations.filter(({ method }) => (method === 'DELETE') === isDeleting).values();
      const work = async () => {
        for (const operation of queue) await fuzz(operation);
      };
      await Promise.all([work(), work(), work()]);
    }

    expect(results.flatMap(({ problem }) => problem ?? [])).toEqual([]);
    const valid = results.filter(({ isValid }) => isValid);
    expect(valid.filter(({ status }) => status < 300).length).toBeGreaterThan(valid.length / 2);
    expect(results.map(({ status }) => status)).toEqual(expect.arrayContaining([400, 404, 413]));
  },
  240_000 * ROUNDS,
);
