// The proxy in processes of its own: two at once, with little memory, and killed.

import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { PublicKey } from '@solana/web3.js';
import { ASYNC } from '../../support/api.js';
import { differencesOf } from '../../support/audit.js';
import { startBaseMppSeller } from '../../support/base-sellers.js';
import { spawnApi, spawnWorker } from '../../support/cli.js';
import { startStack } from '../../support/stack.js';
import { eventually, latch } from '../../support/wait.js';
import { expectCleanAudit, startBaseScriptedSeller } from '../base/agent.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';
import { collectThen, distinctCredentials, newCaller, RETRY, untilCallerIsGone } from './caller.js';

const MIB = 2 ** 20;
const stack = await startStack({ worker: false, base: true });
const env = { ...stack.env, NODE_OPTIONS: '--max-old-space-size=256' };
let [worker, api] = await Promise.all([spawnWorker(env), spawnApi(env)]);
afterAll(async () => {
  await Promise.all([worker.stop(), api.stop()]);
  await stack.stop();
});

const setUp = () => Promise.all([newCaller(stack), startBaseScriptedSeller(stack)]);

async function digestOf(chunks) {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

test('a multipart upload of 50 MiB and a download of 1 GiB are each paid once and arrive whole', async () => {
  const block = randomBytes(MIB);
  const download = () => Readable.from(Array(1024).fill(block));
  const handle = async (request, response) =>
    request.method === 'GET' ? pipeline(download(), response) : response.end(await digestOf(request));
  const [agent, seller] = await Promise.all([newCaller(stack), startBaseMppSeller(stack, { handle })]);
  const form = new FormData();
  form.set('file', new Blob(Array(50).fill(block)));
  const upload = new Response(form);
  const body = Buffer.from(await upload.arrayBuffer());

  const sent = await agent.call(seller.url, {
    body,
    headers: Object.fromEntries(upload.headers),
    apiUrl: api.url,
  });
  const received = await digestOf(await agent.open(seller.url, { apiUrl: api.url }));

  expect([sent.text, received]).toEqual([await digestOf([body]), await digestOf(download())]);
  await agent.expectOutcomes('delivered', 'delivered');
  await agent.expectBase('19.98', '0.02');
  await seller.close();
});

test('an approved call that waits for its caller is not stuck in the audit', async () => {
  const [agent, seller] = await Promise.all([
    newCaller(stack, { policy: { approval_threshold: '0.10' } }),
    startBaseScriptedSeller(stack),
  ]);
  const leave = new AbortController();
  const call = agent.call(seller.url, { signal: leave.signal }).catch(() => {});
  const { id } = await agent.waiting();
  leave.abort();
  await call;
  await untilCallerIsGone(stack, { id });
  await agent.org.send('POST', `/v1/payments/${id}/approve`, {}, ASYNC);
  await eventually(async () => (await agent.payments())[0].status === 'pending');

  const differences = await differencesOf(stack.services, agent.org, { stuckAfterSeconds: 0 });

  expect(differences.filter((one) => one.id === id)).toEqual([]);
  expect((await agent.call(seller.url)).id).toBe(id);
});

test('two API processes keep the rules together', async () => {
  const [agent, seller] = await setUp();
  collectThen(seller, (response) => response.writeHead(503).end());
  const either = (index) => ({ headers: RETRY, apiUrl: index % 2 ? api.url : stack.apiUrl });

  const replies = await Promise.all(
    Array.from({ length: 20 }, (_, index) => agent.call(seller.url, either(index))),
  );

  expect(replies.map(({ status }) => status).sort()).toEqual([...Array(19).fill(409), 503]);
  expect(distinctCredentials(seller)).toBe(1);
  await agent.expectOutcomes('paid_no_content');
});

test('an API process killed at any step leaves true books, and a repeat is not paid again', async () => {
  const calls = await Promise.all(Array.from({ length: 4 }, setUp));
  const [unsigned, uncollected, unanswered, midway] = calls;
  const reached = new Set();
  const start = ([agent, seller]) => agent.call(seller.url, { apiUrl: api.url }).catch(() => 'cut');
  uncollected[1].onPaid = () => reached.add('uncollected');
  collectThen(unanswered[1], () => reached.add('unanswered'));
  collectThen(midway[1], (response) => response.write('half', () => reached.add('midway')));
  const cut = [uncollected, unanswered, midway].map(start);
  await eventually(() => reached.size === 3);
  await worker.stop();
  cut.push(start(unsigned));
  await eventually(async () => (await unsigned[0].payments()).length === 1);

  await api.stop('SIGKILL');
  expect(await Promise.all(cut)).toEqual(Array(4).fill('cut'));
  uncollected[1].onPaid = uncollected[1].serve;
  [worker, api] = await Promise.all([spawnWorker(env), spawnApi(env)]);
  // Until the new worker has booked what was collected, the answer to a repeat is `payment_pending`.
  for (const [agent] of [unanswered, midway])
    await eventually(async () => (await agent.payments())[0].status === 'settled');
  const repeats = await Promise.all(calls.map(([agent, seller]) => agent.call(seller.url)));

  expect(repeats.map(({ error, text }) => error?.code ?? text)).toEqual([
    'content',
    'content',
    'already_paid',
    'already_paid',
  ]);
  for (const [index, [agent, seller]] of calls.entries()) {
    await agent.expectOutcomes(index < 2 ? 'delivered' : 'paid_no_content');
    await agent.expectBase('19.75', '0.25');
    await expectCleanAudit(stack.services, agent);
    expect(distinctCredentials(seller)).toBe(1);
  }
}, 240_000);

test('a worker killed while it opens a hold, or while a reply streams, costs no call and no second payment', async () => {
  const [[streaming, streamer], holding, seller] = await Promise.all([
    setUp(),
    newCaller(stack),
    startScriptedSeller(stack),
  ]);
  const [opening, killed] = [latch(), latch()];
  collectThen(streamer, async (response) => {
    response.write('con');
    await killed.opened;
    response.end('tent');
  });
  const stream = await streaming.open(streamer.url);
  const wallet = new PublicKey(holding.wallet.address).toBuffer();
  stack.proxy.set({
    async onRequest({ method, params }) {
      if (method !== 'sendTransaction' || !Buffer.from(params[0], 'base64').includes(wallet))
        return undefined;
      opening.open();
      return never();
    },
  });
  const held = holding.call(seller.url);
  await opening.opened;

  await worker.stop('SIGKILL');
  stack.proxy.reset();
  killed.open();
  await once(stream.resume(), 'end');
  worker = await spawnWorker(env);

  expect((await held).text).toBe('content');
  for (const agent of [streaming, holding]) {
    await agent.expectOutcomes('delivered');
    await expectCleanAudit(stack.services, agent);
  }
  expect(await holding.chain.balance(seller.payTo)).toBe(250_000n);
}, 240_000);
