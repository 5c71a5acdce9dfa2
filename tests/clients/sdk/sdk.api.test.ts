import { createHash, randomUUID } from 'node:crypto';
import {
  escrowWorkflow,
  PolicyViolationError,
  Purser,
  verifyWebhook,
} from '../../../clients/typescript/src/index.js';
import { newOrg } from '../../support/org.js';
import { startReceiver } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { withTemporal } from '../../support/temporal.js';
import { eventually } from '../../support/wait.js';

const org = await newOrg(shared);
const settings = { baseUrl: shared.apiUrl, apiKey: org.key };
const purser = new Purser(settings);
const paymentOf = ({ agent_id }, amount = '1.00') => ({ agent_id, to: org.payee, amount });

test('a payment whose answer is lost is made once', async () => {
  const wallet = await org.newWallet({ funds: '10' });
  let attempts = 0;
  async function losingTheFirst(url, init) {
    const response = await fetch(url, init);
    if (++attempts === 1) throw new TypeError('fetch failed');
    return response;
  }

  const payment = await new Purser({ ...settings, fetch: losingTheFirst }).payments.create(paymentOf(wallet));

  expect([attempts, payment.status]).toEqual([2, 'settled']);
  expect((await purser.wallets.get(wallet.id)).balance).toBe('9.00');
});

test("a policy's rate limit is thrown with its payment, and is recorded once", async () => {
  const wallet = await org.newWallet({ policy: { rate_limit: { calls: 1, window_seconds: 3600 } } });
  await purser.payments.create(paymentOf(wallet));

  const error = await purser.payments.create(paymentOf(wallet)).catch((thrown) => thrown);

  expect(error).toBeInstanceOf(PolicyViolationError);
  expect(error).toMatchObject({ status: 429, violation: { rule: 'rate_limit' } });
  const blocked = await purser.payments.list({ agent_id: wallet.agent_id, status: 'blocked' });
  expect(blocked.data).toEqual([error.payment]);
});

test('a list is one page when awaited, and every item when iterated', async () => {
  const { agent_id } = await org.newWallet({ funds: null });
  const made = [];
  for (let count = 0; count < 5; count++) {
    made.unshift((await purser.sessions.create({ agent_id, budget: '1', ttl_seconds: 600 })).id);
  }

  const listed = [];
  for await (const { id } of purser.sessions.list({ agent_id, limit: 2 })) listed.push(id);

  expect(listed).toEqual(made);
  expect(await purser.sessions.list({ agent_id, limit: 2 })).toMatchObject({
    has_more: true,
    data: { length: 2 },
  });
});

test('fetch pays for a binary request and reply, after waiting for an approval', async () => {
  const { agent_id } = await org.newWallet({ policy: { approval_threshold: '0.25' } });
  const bytes = Uint8Array.from([0x1f, 0x8b, 0x00, 0xff]);
  const upstream = await startReceiver(({ raw }, response) => response.end(Buffer.from(raw).reverse()));
  const terms = {
    slug: randomUUID(),
    price: '0.25',
    pay_to: org.treasuryAddress,
    upstream_url: upstream.url,
  };
  const { url } = await purser.endpoints.create(terms);
  const request = { method: 'POST', body: bytes };

  await expect(purser.fetch(url, request, { agent_id, max_amount: '0.24' })).rejects.toThrow('0.25');
  const fetching = purser.fetch(url, request, { agent_id });
  const waiting = await eventually(
    async () => (await purser.payments.list({ agent_id, status: 'awaiting_approval' })).data[0],
  );
  await purser.payments.approve(waiting.id);
  const response = await fetching;

  expect(response).toMatchObject({ ok: true, url, payment: { id: waiting.id, amount: '0.25' } });
  expect([...new Uint8Array(await response.arrayBuffer())]).toEqual([0xff, 0x00, 0x8b, 0x1f]);
  expect(upstream.requests).toHaveLength(1);
  await upstream.close();
});

test('a real delivery verifies in each format', async () => {
  const receiver = await startReceiver();
  const { agent_id } = await org.newWallet();
  const names = {
    standard: 'payment.settled',
    fixer: 'payment.confirmed',
    fervus: 'transaction.completed',
    x402layer: 'payment.settled',
    agentwallex: 'payment.completed',
  };
  const webhooks = await Promise.all(
    Object.entries(names).map(([format, name]) =>
      purser.webhooks.create({ url: `${receiver.url}/${format}`, format, events: [name], agent_id }),
    ),
  );

  await purser.payments.create({ ...paymentOf({ agent_id }), memo: '₹ ñ 😊' });

  for (const { format, signing_secret: secret } of webhooks) {
    const { raw, headers } = await eventually(() =>
      receiver.requests.find(({ path }) => path === `/${format}`),
    );
    const event = verifyWebhook({ format, secret, headers, body: raw });
    expect(event.type ?? event.event).toBe(names[format]);
  }
  await receiver.close();
});

test("an escrow's signals and query work through a plain Temporal client", async () => {
  const [sender, receiver] = await Promise.all([org.newWallet(), org.newWallet({ funds: null })]);
  const { id } = await purser.escrows.create({
    agent_id: sender.agent_id,
    to_agent_id: receiver.agent_id,
    amount: '2',
    timeout_seconds: 3600,
    proof_hash: createHash('sha256').update('done').digest('hex'),
  });

  const report = await withTemporal(shared, async (client) => {
    const escrow = escrowWorkflow(client, id);
    await escrow.release({ proof: 'not done' });
    await escrow.dispute({ reason: 'Late' });
    await eventually(async () => (await escrow.status()).status === 'disputed');
    const disputed = await escrow.status();
    await escrow.resolve({ outcome: 'release' });
    return disputed;
  });

  expect(report.turned_down).toMatchObject([{ signal: 'release', code: 'invalid_proof' }]);
  await eventually(async () => (await purser.escrows.get(id)).status === 'released');
});
