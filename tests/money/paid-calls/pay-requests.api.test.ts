import { randomBytes } from 'node:crypto';
import { MAX_REQUEST_BYTES, MAX_RESPONSE_BYTES } from '../../../src/contracts/schemas/paid-call.js';
import { sql } from '../../../src/platform/db/database.js';
import { ASYNC, randomAddress } from '../../support/api.js';
import { newOrg, withDatabase } from '../../support/org.js';
import { startReceiver } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { historyText, withTemporal } from '../../support/temporal.js';
import { eventually } from '../../support/wait.js';
import { newBuyer } from './buy.js';
import { PRICE, startScriptedSeller } from './scripted-seller.js';

const setUp = () => Promise.all([newBuyer(shared), startScriptedSeller(shared)]);

test('a free URL answers without a payment, and its redirect is not followed', async () => {
  const [buyer, elsewhere] = await Promise.all([newBuyer(shared), startReceiver()]);
  const site = await startReceiver((_request, response) =>
    response.writeHead(302, { location: elsewhere.url }).end('moved ₹'),
  );

  const { body } = await buyer.org.send('POST', '/v1/pay', {
    agentId: buyer.wallet.agent_id,
    endpoint: site.url,
  });

  expect(body).toMatchObject({
    payment: null,
    response: { status: 302, headers: { location: elsewhere.url }, body: 'moved ₹', body_encoding: 'utf8' },
  });
  expect(elsewhere.requests).toEqual([]);
  expect(await buyer.org.all('/v1/payments')).toEqual([]);
});

test('binary bodies pass both ways, and neither they nor the URL are readable in the history or the database', async () => {
  const [buyer, seller] = await setUp();
  const [sent, content] = [randomBytes(MAX_REQUEST_BYTES), Buffer.from('\xff\0hush-content', 'latin1')];
  seller.onPaid = (response) => seller.serve(response, content);

  const { payment, response } = await buyer.buy(`${seller.url}/hush-path?key=hush-query`, {
    method: 'put',
    headers: { 'X-Token': 'hush-header', Host: 'other.example', 'Content-Length': '1' },
    body: sent.toString('base64'),
    body_encoding: 'base64',
  });

  expect(response).toMatchObject({
    body: content.toString('base64'),
    body_encoding: 'base64',
    truncated: false,
  });
  expect(seller.requests).toHaveLength(2);
  for (const { method, headers, raw } of seller.requests) {
    expect([method, headers['x-token'], headers.host]).toEqual([
      'PUT',
      'hush-header',
      new URL(seller.url).host,
    ]);
    expect(raw.equals(sent)).toBe(true);
  }
  const history = await withTemporal(shared, async (client) => {
    await client.workflow.getHandle(payment.workflow_id).result();
    return historyText(client, payment.workflow_id);
  });
  const { stored } = await withDatabase(shared, (db) =>
    db.one(sql`select paid_calls::text as stored from paid_calls where id = ${payment.id}`),
  );
  expect(history).toContain('Call 127.0.0.1 with the payment');
  for (const secret of ['hush-', response.body, seller.credentials[0].payload.transaction]) {
    expect((history + stored).includes(secret)).toBe(false);
  }
});

test('a response over the limit is cut, says so, and does not count as delivered', async () => {
  const [buyer, seller] = await setUp();
  seller.onPaid = (response) => seller.serve(response, 'x'.repeat(MAX_RESPONSE_BYTES + 1));

  const { payment, response } = await buyer.buy(seller.url);

  expect([response.body.length, response.truncated]).toEqual([MAX_RESPONSE_BYTES, true]);
  expect((await buyer.ended(payment)).call).toEqual({ outcome: 'paid_no_content', status_code: 200 });
});

test('bad requests are refused by field before any URL is called', async () => {
  const [buyer, seller] = await setUp();
  for (const [fields, message] of [
    [{ headers: { 'Payment-Signature': 'x' } }, /Payment-Signature"\]: carries a payment/],
    [{ headers: { authorization: 'Payment abc' } }, /headers.authorization: carries a payment/],
    [{ headers: { 'X-A': 'a\r\nX-B: b' } }, /X-A"\]: must hold no line break/],
    [{ headers: { 'a b': 'c' } }, /is not a valid header name/],
    [{ body: { query: 1 } }, /body: must be a string/],
    [{ body: '@@', body_encoding: 'base64' }, /body: must be padded base64/],
    [{ body: 'é'.repeat(MAX_REQUEST_BYTES / 2 + 1) }, /body: must be at most 524288 bytes/],
    [{ body: 'x', method: 'GET' }, /body: cannot be sent with GET/],
    [{ method: 'CONNECT' }, /method: /],
    [{ max_amount: '1,50' }, /max_amount: must not contain a comma/],
    [{ maxAmount: '1' }, /maxAmount/],
    [{ agentId: 'another' }, /agentId: differs/],
    [{ session_id: 'ses_none' }, /session_id: names no session/],
    [{ parent_id: 'pay_none' }, /parent_id: names no payment/],
    [{ endpoint: 'ftp://127.0.0.1/' }, /endpoint: must be a full URL/],
  ]) {
    const { status, error } = await buyer.buy(seller.url, fields);
    expect([status, error.message]).toEqual([400, expect.stringMatching(message)]);
  }
  expect(seller.requests).toEqual([]);
});

test('a URL that does not answer costs nothing', async () => {
  const [buyer, site] = await Promise.all([newBuyer(shared), startReceiver(() => {})]);

  const { status, error } = await buyer.buy(site.url, { timeout_seconds: 1 });

  expect([status, error.code]).toEqual([502, 'seller_unreachable']);
  expect(await buyer.org.all('/v1/payments')).toEqual([]);
});

test('an offer that cannot be paid is refused by name before anything is reserved', async () => {
  const [buyer, seller] = await setUp();
  const [otherMint, noAccount, stranger] = [randomAddress(), randomAddress(), await newOrg(shared, 0n)];
  const [{ signature }] = await buyer.org.all(`/v1/wallets/${buyer.wallet.id}/transfers`);
  const ourFeePayer = (await buyer.chain.connection.getTransaction(signature)).transaction.message
    .accountKeys[0];
  const terms = { ...seller.terms };

  for (const [changes, named] of [
    [{ network: 'eip155:8453' }, 'on eip155:8453, but Purser pays on solana:'],
    [{ asset: otherMint }, `250000 base units of ${otherMint}`],
    [{ scheme: 'upto' }, '"upto"'],
    [{ amount: '0.25' }, 'its amount is not valid'],
    [{ payTo: noAccount }, `${noAccount} has no USDC token account`],
    [{ payTo: buyer.wallet.token_account }, 'is a token account'],
    [{ payTo: buyer.wallet.address }, 'the paying wallet itself'],
    [{ extra: { feePayer: buyer.org.treasuryAddress } }, "Purser's own keys"],
    [{ extra: { feePayer: stranger.treasuryAddress } }, "Purser's own keys"],
    [{ extra: { feePayer: ourFeePayer } }, "Purser's own keys"],
  ]) {
    Object.assign(seller.terms, terms, changes);
    const { status, error } = await buyer.buy(seller.url);
    expect([status, error.code, error.message]).toEqual([
      422,
      'unpayable_offer',
      expect.stringContaining(named),
    ]);
  }
  seller.onUnpaid = (response) => response.writeHead(402).end('Buy a plan');
  expect((await buyer.buy(seller.url)).error).toMatchObject({
    message: 'The seller answered 402 with no x402 or MPP challenge.',
    response: { body: 'Buy a plan' },
  });

  expect(seller.credentials).toEqual([]);
  expect(await buyer.org.all('/v1/payments')).toEqual([]);
  await buyer.expectSpent(0n);
});

test('a price above max_amount is refused, and one equal to it is paid', async () => {
  const [buyer, seller] = await setUp();

  const refused = await buyer.buy(seller.url, { max_amount: '0.249999' });

  expect([refused.status, refused.error.code]).toEqual([422, 'max_amount_exceeded']);
  expect(refused.error.message).toContain('0.25 USDC is more than the max_amount of 0.249999');
  expect(await buyer.org.all('/v1/payments')).toEqual([]);
  expect((await buyer.buy(seller.url, { max_amount: '0.25' })).response.body).toBe('content');
});

test('ten raced requests with one Idempotency-Key, and a later one, ask once and pay once', async () => {
  const [buyer, seller] = await setUp();
  const buy = (fields = {}) =>
    buyer.buy(seller.url, { body: 'order', ...fields }, { 'idempotency-key': 'k' });

  const answers = [...(await Promise.all(Array.from({ length: 10 }, () => buy()))), await buy()];

  expect(new Set(answers.map(({ payment, response }) => `${payment.id} ${response.body}`))).toEqual(
    new Set([`${answers[0].payment.id} content`]),
  );
  expect((await buy({ body: 'another' })).status).toBe(409);
  expect(seller.requests).toHaveLength(2);
  await buyer.ended(answers[0].payment);
  await buyer.expectSpent(PRICE);
});

test('a free POST is made once under an Idempotency-Key', async () => {
  const buyer = await newBuyer(shared);
  const site = await startReceiver((_request, response) => response.end(`order ${site.requests.length}`));
  const buy = () => buyer.buy(site.url, { body: 'order' }, { 'idempotency-key': 'k' });

  const answers = [...(await Promise.all([buy(), buy(), buy()])), await buy()];

  expect(answers.map(({ response }) => response.body)).toEqual(Array(4).fill('order 1'));
});

test('an agent whose call was cut off fetches the response later, and no other agent can', async () => {
  const [buyer, seller] = await setUp();
  const { org, wallet } = buyer;
  const [agent, other] = [await org.asAgent(wallet), await org.asAgent(await org.newWallet({ funds: null }))];
  const waiting = [];
  seller.onPaid = (response) => waiting.push(response);
  const line = new AbortController();
  const call = fetch(`${shared.apiUrl}/v1/pay`, {
    method: 'POST',
    headers: { 'x-api-key': agent.key },
    body: JSON.stringify({ endpoint: seller.url }),
    signal: line.signal,
  });
  await eventually(() => waiting.length);
  line.abort();
  await expect(call).rejects.toThrow('aborted');
  const [{ id }] = await agent.all('/v1/payments');
  const path = `/v1/payments/${id}/response`;

  const early = await agent.send('GET', path, undefined, ASYNC);
  await seller.serve(waiting[0]);

  expect([early.status, early.body.response]).toEqual([202, null]);
  expect(await agent.get(path)).toMatchObject({
    payment: { id },
    response: { status: 200, body: 'content' },
  });
  expect((await other.send('GET', path)).status).toBe(404);
  expect(seller.credentials).toHaveLength(1);
});
