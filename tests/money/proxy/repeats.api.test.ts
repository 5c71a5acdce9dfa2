// One call, one payment.

import { ASYNC } from '../../support/api.js';
import { shared } from '../../support/shared.js';
import { eventually, latch } from '../../support/wait.js';
import { startBaseScriptedSeller } from '../base/agent.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';
import { collectThen, distinctCredentials, newCaller, RETRY, untilCallerIsGone } from './caller.js';

const setUp = (fields = {}) => Promise.all([newCaller(shared, fields), startBaseScriptedSeller(shared)]);
const fail = (response) => response.writeHead(503).end('overloaded');

test('a delivered call is bought again, unless it says that it is a retry', async () => {
  const [agent, seller] = await setUp();

  const [first, second] = [await agent.call(seller.url), await agent.call(seller.url)];
  await agent.expectOutcomes('delivered', 'delivered');
  const retry = await agent.call(seller.url, { headers: RETRY });

  expect(first.id).not.toBe(second.id);
  expect([retry.status, retry.error.code, retry.id]).toEqual([409, 'already_paid', second.id]);
  await agent.expectBase('19.50', '0.50');
});

test('a call that was collected and failed is not paid again, unless the caller insists', async () => {
  const [agent, seller] = await setUp();
  collectThen(seller, fail);

  const failed = await agent.call(`${seller.url}/v1/chat`, { body: 'prompt', headers: { traceparent: 'a' } });
  const repeat = await agent.call(`${seller.url}/v1/chat`, { body: 'prompt', headers: { traceparent: 'b' } });
  seller.onPaid = seller.serve;
  const again = await agent.call(`${seller.url}/v1/chat`, {
    body: 'prompt',
    headers: { 'purser-buy-again': 'true' },
  });

  expect([failed.status, failed.text]).toEqual([503, 'overloaded']);
  expect([repeat.error.code, repeat.id, repeat.headers['x-should-retry']]).toEqual([
    'already_paid',
    failed.id,
    'false',
  ]);
  expect(again.text).toBe('content');
  await agent.expectOutcomes('paid_no_content', 'delivered');
  const found = async (query) => (await agent.payments(query)).map(({ id }) => id);
  expect(await found('?outcome=paid_no_content')).toEqual([failed.id]);
  expect(await found(`?endpoint=${seller.url}/v1/`)).toEqual([again.id, failed.id]);
  expect(await found(`?endpoint=${seller.url}/v2/`)).toEqual([]);
  expect((await agent.org.get(`/v1/payments/${failed.id}/response`)).response.body).toBe('overloaded');
  expect((await agent.org.get('/v1/overview')).attention).toContainEqual(
    expect.objectContaining({ kind: 'undelivered_calls', count: 1 }),
  );
  expect(await agent.eventsOf(failed, 'payment.undelivered')).toEqual([
    'payment.pending',
    'payment.settled',
    'payment.undelivered',
  ]);
});

test.each([
  ['Base', {}, startBaseScriptedSeller],
  ['a float', { ledger: 'compact' }, startScriptedSeller],
  ['a hold', {}, startScriptedSeller],
])(
  'on %s, a call that failed uncollected is sent again with the same credential',
  async (_, fields, startSeller) => {
    const [agent, seller] = await Promise.all([newCaller(shared, fields), startSeller(shared)]);
    seller.onPaid = fail;
    const failed = await agent.call(seller.url);
    const tooDear = await agent.call(seller.url, { headers: { 'purser-max-amount': '0.10' } });
    seller.onPaid = seller.ask;
    const refused = await agent.call(seller.url);
    seller.onPaid = seller.serve;

    const repeat = await agent.call(seller.url);

    expect([tooDear.error.code, refused.error.code]).toEqual(['max_amount_exceeded', 'payment_pending']);
    expect([repeat.text, repeat.id, distinctCredentials(seller)]).toEqual(['content', failed.id, 1]);
    await agent.expectOutcomes('delivered');
  },
);

test('ten retries that race while the call runs cost one payment', async () => {
  const [agent, seller] = await setUp();
  const headers = { 'idempotency-key': 'once' };

  const marked = Array.from({ length: 10 }, () => agent.call(`${seller.url}/a`, { headers: RETRY }));
  const keyed = Array.from({ length: 10 }, () => agent.call(`${seller.url}/b`, { headers }));

  expect((await Promise.all(marked)).map(({ status }) => status).sort()).toEqual([
    200,
    ...Array(9).fill(409),
  ]);
  expect((await Promise.all(keyed)).map(({ text }) => text)).toEqual(Array(10).fill('content'));
  expect((await agent.call(`${seller.url}/c`, { headers })).error.code).toBe('idempotency_conflict');
  await agent.expectOutcomes('delivered', 'delivered');
});

test('a caller that left before the reply gets it on its repeat, under its new JSON-RPC id', async () => {
  const [agent, seller] = await setUp();
  const [leave, gone] = [new AbortController(), latch()];
  const rpc = (id) =>
    JSON.stringify({ jsonrpc: '2.0', id, method: 'tools/call', params: { _meta: { progressToken: id } } });
  collectThen(seller, async (response) => {
    leave.abort();
    await gone.opened;
    response.end('{"jsonrpc":"2.0","id":1,"result":12345678901234567890}');
  });
  await expect(agent.call(seller.url, { body: rpc(1), signal: leave.signal })).rejects.toThrow('aborted');
  const [{ id }] = await agent.payments();
  await untilCallerIsGone(shared, { id });

  const repeat = agent.call(seller.url, { body: rpc('two') });
  gone.open();

  expect(await repeat).toMatchObject({
    id,
    text: '{"jsonrpc":"2.0","id":"two","result":12345678901234567890}',
  });
  await agent.expectOutcomes('delivered');
});

describe('a call that needs approval', () => {
  async function leftWaiting(policy = {}) {
    const [agent, seller] = await setUp({ policy: { approval_threshold: '0.10', ...policy } });
    const leave = new AbortController();
    const call = agent.call(seller.url, { signal: leave.signal }).catch(() => {});
    const { id } = await agent.waiting();
    leave.abort();
    await call;
    return {
      agent,
      seller,
      id,
      decide: (how) => agent.org.send('POST', `/v1/payments/${id}/${how}`, {}, ASYNC),
    };
  }

  test('is joined by its repeats, and the approval pays for one call', async () => {
    const { agent, seller, id, decide } = await leftWaiting();
    const repeat = agent.call(seller.url);
    await eventually(() => seller.requests.length === 2);

    await decide('approve');

    expect(await repeat).toMatchObject({ id, text: 'content' });
    const next = agent.call(seller.url);
    await agent.org.post(`/v1/payments/${(await agent.waiting()).id}/reject`, {});
    expect((await next).status).toBe(403);
    expect(distinctCredentials(seller)).toBe(1);
  });

  test('is not paid at a higher price than was approved', async () => {
    const { agent, seller, decide } = await leftWaiting();
    await decide('approve');
    seller.terms.amount = '250001';

    expect((await agent.call(seller.url)).error.payment.failure.code).toBe('offer_changed');
    expect(seller.credentials).toEqual([]);
    await agent.expectBase('20.00', '0.00');
  });

  test('is cancelled if no caller comes back', async () => {
    const { agent, seller, id, decide } = await leftWaiting({ approval_timeout_seconds: 10 });
    await decide('approve');

    expect((await agent.ended({ id })).failure.code).toBe('cancelled');
    expect(seller.credentials).toEqual([]);
    await agent.expectBase('20.00', '0.00');
  });
});

test('a seller that keeps taking money for nothing is blocked', async () => {
  const [agent, seller] = await setUp({ policy: { max_undelivered: { calls: 2, window_seconds: 600 } } });
  collectThen(seller, fail);
  for (const body of ['one', 'two']) await agent.call(seller.url, { body });
  await agent.expectOutcomes('paid_no_content', 'paid_no_content');

  const { error } = await agent.call(seller.url, { body: 'three' });

  expect(error.payment.violation.rule).toBe('seller_failing');
  expect(seller.credentials).toHaveLength(2);
});

test('/v1/pay keeps the rules only with join_repeats', async () => {
  const [agent, seller] = await setUp();
  seller.onPaid = fail;
  const failed = await agent.buy(`${seller.url}/a`, { memo: 'first' });
  seller.onPaid = seller.serve;
  const joined = await agent.buy(`${seller.url}/a`, { join_repeats: true });
  collectThen(seller, fail);
  const collected = await agent.buy(`${seller.url}/b`);

  expect(joined).toMatchObject({
    payment: { id: failed.payment.id, memo: 'first' },
    response: { body: 'content' },
  });
  expect(await agent.buy(`${seller.url}/b`, { join_repeats: true })).toMatchObject({
    error: { code: 'already_paid' },
    payment: { id: collected.payment.id },
  });
  expect((await agent.buy(`${seller.url}/b`)).payment.id).not.toBe(collected.payment.id);
  await agent.expectOutcomes('delivered', 'paid_no_content', 'paid_no_content');
});

test('on /v1/pay, a repeat that joined a failed call before it was collected hears that it is paid', async () => {
  const [agent, seller] = await setUp();
  seller.onPaid = fail;
  const { payment } = await agent.buy(seller.url);
  seller.onPaid = seller.ask;
  const repeat = () => agent.buy(seller.url, { join_repeats: true }, { 'idempotency-key': 'joined' });
  expect((await repeat()).error.code).toBe('payment_pending');

  await seller.collect(seller.credentials[0]);
  await agent.ended(payment);

  expect(await repeat()).toMatchObject({ error: { code: 'already_paid' }, payment: { id: payment.id } });
  await agent.expectOutcomes('paid_no_content');
});
