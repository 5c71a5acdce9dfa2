import { createHmac } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { solana } from '@solana/mpp/client';
import { PublicKey } from '@solana/web3.js';
import { decodePaymentResponseHeader, wrapFetchWithPayment, x402Client } from '@x402/fetch';
import { ExactSvmScheme } from '@x402/svm/exact/client';
import { ExactSvmSchemeV1 } from '@x402/svm/exact/v1/client';
import { Receipt } from 'mppx';
import { Mppx } from 'mppx/client';
import { sql } from '../../../src/platform/db/database.js';
import { randomAddress } from '../../support/api.js';
import { newOrg, withDatabase } from '../../support/org.js';
import { associatedTokenAddress } from '../../support/product/networks.js';
import { startReceiver, subscribe } from '../../support/receiver.js';
import { newPayee } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { historyText, withTemporal } from '../../support/temporal.js';
import { sendAs } from '../../support/token-owner.js';
import { eventually } from '../../support/wait.js';
import { newBuyer, newSlug, offerAt, putOnSale } from './buyer.js';
import { chain, challengesAt, mint, mppHeaders, PRICE, rawStatus, rpcUrl, shop } from './selling-shop.js';

describe('managing what is on sale', () => {
  test('a resource is created with its token account, then listed, changed and deleted', async () => {
    const { org, endpoint } = await shop();
    const component = await putOnSale(org, 'endpoints', { kind: 'component', content: '<b>' });
    const product = await putOnSale(org, 'products', { content: 'ñ' });

    const tokenAccount = associatedTokenAddress(new PublicKey(endpoint.pay_to), mint);
    expect(await chain.connection.getAccountInfo(tokenAccount)).not.toBeNull();
    expect(await org.all('/v1/endpoints')).toEqual([component, endpoint]);
    expect(await org.all('/v1/endpoints?kind=component')).toEqual([component]);
    expect(await org.all('/v1/products')).toEqual([product]);
    expect(product).toMatchObject({ url: `${shared.apiUrl}/p/${product.slug}`, content_bytes: 2 });

    await org.patch(`/v1/products/${product.id}`, { price: '2.5' });
    expect((await offerAt(product.url)).amount).toBe('2500000');
    await org.patch(`/v1/products/${product.slug}`, { active: false });
    expect((await fetch(product.url)).status).toBe(404);
    await org.delete(`/v1/endpoints/${endpoint.id}`);
    expect((await fetch(endpoint.url)).status).toBe(404);
  });

  test('a slug is unique over the installation, and all else is private to its organisation', async () => {
    const [{ endpoint }, other] = await Promise.all([shop(), newOrg(shared, 0n)]);
    const own = await putOnSale(other, 'products', { content: 'x' });

    const body = { slug: endpoint.slug, price: '1', pay_to: own.pay_to, content: 'x' };
    expect((await other.send('POST', '/v1/products', body)).body.error.code).toBe('slug_taken');
    expect((await other.send('PATCH', `/v1/products/${own.id}`, { slug: endpoint.slug })).status).toBe(409);
    for (const method of ['GET', 'PATCH', 'DELETE']) {
      expect((await other.send(method, `/v1/endpoints/${endpoint.id}`)).status).toBe(404);
    }
    expect((await fetch(`${shared.apiUrl}/agent/endpoints`, { method: 'POST' })).status).toBe(404);
  });

  test('bad terms get a 400 that names the field', async () => {
    const org = await newOrg(shared, 0n);
    const cases = [
      ['slug', { slug: 'a/b' }],
      ['price', { price: '0' }],
      ['pay_to', { pay_to: shared.usdcMint }],
      ['upstream_url', { content: undefined }],
      ['upstream_url', { content: undefined, upstream_url: 'ftp://127.0.0.1/' }],
      ['content', { upstream_url: 'http://127.0.0.1/' }],
      ['content', { content: '!', content_encoding: 'base64' }],
      ['content_type', { content_type: 'text/html\r\nSet-Cookie: a=b' }],
    ] as const;
    for (const [field, change] of cases) {
      const body = { slug: newSlug(), price: '1', pay_to: randomAddress(), content: 'x', ...change };
      const answer = await org.send('POST', '/v1/products', body);
      expect([answer.status, answer.body.error.field]).toEqual([400, field]);
    }
  });
});

describe('the official clients', () => {
  test('x402 v2 buys a call, which is recorded and announced in both formats', async () => {
    const { org, buyer, upstream, endpoint, earned } = await shop('/v1?token=hush-hush');
    const [standard, layer] = await Promise.all([subscribe(org), startReceiver()]);
    const webhook = await org.post('/v1/webhooks', { url: layer.url, events: ['payment.succeeded'] });
    const client = new x402Client().register('solana:*', new ExactSvmScheme(buyer.signer, { rpcUrl }));

    const answer = await wrapFetchWithPayment(fetch, client)(endpoint.url);

    expect([answer.status, await answer.text()]).toEqual([200, 'sunny']);
    expect([await earned(), upstream.requests.length]).toEqual([PRICE, 1]);
    const [sale] = await org.all('/v1/sales');
    const { transaction } = decodePaymentResponseHeader(answer.headers.get('payment-response'));
    expect(sale).toMatchObject({
      status: 'settled',
      protocol: 'x402',
      amount: '0.01',
      signature: transaction,
    });
    expect(await org.get(`/v1/sales/${sale.id}`)).toEqual(sale);
    expect((await standard.arrived('sale.completed'))[0].data).toEqual(sale);

    const { json, headers, raw } = await eventually(() => layer.requests[0]);
    expect(json).toMatchObject({
      event: 'payment.succeeded',
      data: {
        source: 'endpoint',
        source_slug: endpoint.slug,
        tx_hash: transaction,
        payer_wallet: buyer.address,
      },
    });
    const mac = createHmac('sha256', webhook.signing_secret).update(`${headers['x-x402-timestamp']}.${raw}`);
    expect(headers['x-x402-signature']).toBe(mac.digest('hex'));

    const history = await withTemporal(shared, async (temporal) => {
      await temporal.workflow.getHandle(sale.workflow_id).result();
      return historyText(temporal, sale.workflow_id);
    });
    expect(history).toContain(transaction);
    expect(history).not.toMatch(/hush-hush|sunny/);
    const stored = await withDatabase(shared, (db) =>
      db.one(sql`select r::text from resources r where id = ${endpoint.id}`),
    );
    expect(JSON.stringify(stored)).not.toContain('hush-hush');
  });

  test('x402 v1 buys a binary product', async () => {
    const { org, buyer } = await shop();
    const bytes = Buffer.of(0x1f, 0x8b, 0, 10, 0xff);
    const content = { content: bytes.toString('base64'), content_encoding: 'base64' };
    const product = await putOnSale(org, 'products', content);
    const client = new x402Client().registerV1(
      'solana-devnet',
      new ExactSvmSchemeV1(buyer.signer, { rpcUrl }),
    );
    // The package prefers version 2, so the header that a version 1 client would not know is hidden from it.
    async function oldFetch(input, init) {
      const answer = await fetch(input, init);
      const copy = new Response(answer.body, answer);
      copy.headers.delete('payment-required');
      return copy;
    }

    const answer = await wrapFetchWithPayment(oldFetch, client)(product.url);

    expect(Buffer.from(await answer.arrayBuffer())).toEqual(bytes);
    const receipt = decodePaymentResponseHeader(answer.headers.get('x-payment-response'));
    expect(receipt).toMatchObject({ success: true, network: 'solana-devnet', payer: buyer.address });
    expect(await chain.balance(product.pay_to)).toBe(PRICE);
  });

  test('MPP buys five equal calls at once with no SOL, and pays for each', async () => {
    const { org, buyer, endpoint, earned } = await shop();
    const mpp = Mppx.create({ methods: [solana.charge({ signer: buyer.signer, rpcUrl })], polyfill: false });

    const answers = await Promise.all(Array.from({ length: 5 }, () => mpp.fetch(endpoint.url)));

    expect(await Promise.all(answers.map((answer) => answer.text()))).toEqual(Array(5).fill('sunny'));
    expect(await earned()).toBe(5n * PRICE);
    const signatures = (await org.all('/v1/sales?status=settled')).map((sale) => sale.signature);
    expect(answers.map((answer) => Receipt.fromResponse(answer).reference).sort()).toEqual(signatures.sort());
  });

  test('MPP can take the second challenge and pay the fee itself', async () => {
    const { buyer, endpoint, earned } = await shop();
    await chain.connection.requestAirdrop(buyer.keypair.publicKey, 1e9);
    const [, selfPaid] = await challengesAt(endpoint.url);

    const answer = await fetch(endpoint.url, { headers: await mppHeaders(buyer, selfPaid) });

    expect([await answer.text(), await earned()]).toEqual(['sunny', PRICE]);
    expect(await chain.connection.getBalance(buyer.keypair.publicKey)).toBeLessThan(1e9);
  });
});

describe('the paid proxy', () => {
  test('every method and sub-path is gated', async () => {
    const { org, upstream, endpoint } = await shop();
    const product = await putOnSale(org, 'products', { content: 'x' });
    for (const { url } of [endpoint, product]) {
      for (const method of ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']) {
        for (const path of ['', '/', '/a/b?c=d', '//']) {
          expect([method, path, (await fetch(url + path, { method })).status]).toEqual([method, path, 402]);
        }
      }
    }
    expect(upstream.requests).toEqual([]);
  });

  test("the upstream gets the request without the buyer's secrets, and its reply cannot run as a page", async () => {
    const { org, buyer, upstream, endpoint } = await shop('/v1/?token=mine');
    upstream.respond = (_request, response) => {
      const headers = { 'content-type': 'text/html', 'content-encoding': 'gzip', 'set-cookie': 'a=b' };
      response.writeHead(201, { ...headers, 'content-security-policy': 'script-src *' });
      response.end(gzipSync('<script>1</script>'));
    };
    const secrets = { cookie: 'c=d', authorization: 'Bearer k', 'x-api-key': 'k', 'x-original-url': '/' };
    const headers = { ...secrets, 'purser-payer': 'me', 'x-wish': 'rain' };

    const answer = await buyer.buy(`${endpoint.url}/a%20b?q=1&token=x`, {
      method: 'POST',
      body: '₹',
      headers,
    });

    const [seen] = upstream.requests;
    const [sale] = await org.all('/v1/sales');
    expect([seen.method, seen.path, String(seen.raw)]).toEqual(['POST', '/v1/a%20b?token=mine&q=1', '₹']);
    expect(seen.headers).toMatchObject({
      'x-wish': 'rain',
      'purser-payer': buyer.address,
      'purser-sale-id': sale.id,
    });
    for (const name of [...Object.keys(secrets), 'payment-signature'])
      expect(seen.headers[name]).toBeUndefined();
    expect([answer.status, await answer.text()]).toEqual([201, '<script>1</script>']);
    expect(answer.headers.get('content-security-policy')).toMatch(/^sandbox; default-src 'none'/);
    expect(answer.headers.get('x-content-type-options')).toBe('nosniff');
    expect(answer.headers.get('set-cookie')).toBeNull();
  });

  test("a path that leaves the upstream's base, or too large a request, is refused before payment", async () => {
    const { endpoint } = await shop();
    const paths = [
      '..',
      'a/../../x',
      '%2e%2E/x',
      '.%2e%2fx',
      '%252e%252e/x',
      '..;/x',
      'a\\..\\..',
      '%00',
      '%zz',
    ];
    for (const path of [...paths, '%EF%BC%8E%EF%BC%8E/x', 'x'.repeat(3000)]) {
      expect([path, await rawStatus(`/e/${endpoint.slug}/${path}`)]).toEqual([path, 400]);
    }
    expect(await rawStatus(`/e/${endpoint.slug}/v1..2/a...b`)).toBe(402);
    expect(await rawStatus('/e/%00')).toBe(404);
    expect((await fetch(endpoint.url, { method: 'POST', body: Buffer.alloc(25 * 2 ** 20 + 1) })).status).toBe(
      413,
    );
  });

  test('an upstream that fails charges nothing and shows nothing', async () => {
    const { org, buyer, upstream, endpoint, earned } = await shop();
    const failures = [
      ...[302, 404, 500].map((status) => (response) => response.writeHead(status).end('sunny')),
      (response) => response.destroy(),
      (response) => response.end(Buffer.alloc(5 * 2 ** 20 + 1, 'sunny')),
      (response) =>
        response.writeHead(200, { 'content-length': 99 }).write('sunny', () => response.destroy()),
    ];
    for (const fail of failures) {
      upstream.respond = (_request, response) => fail(response);
      const answer = await buyer.buy(endpoint.url);
      expect(answer.status).toBe(502);
      expect(await answer.text()).not.toMatch(/sunny|127\.0\.0\.1/);
    }

    const sales = await org.all('/v1/sales');
    await withTemporal(shared, (temporal) =>
      Promise.all(
        sales.map((sale) => eventually(() => temporal.workflow.getHandle(sale.workflow_id).result())),
      ),
    );
    expect(sales.map(({ status, signature, failure }) => [status, signature, failure.code])).toEqual(
      failures.map(() => ['failed', null, 'upstream_failed']),
    );
    expect([await earned(), await org.all('/v1/events')]).toEqual([0n, []]);
  });

  test('a buyer who spends its money while the upstream works gets nothing, and costs no fee', async () => {
    const { org, upstream, endpoint, earned } = await shop();
    const [buyer, payTo] = await Promise.all([newBuyer(shared, PRICE), newPayee(shared)]);
    upstream.respond = async (_request, response) => {
      await sendAs(shared, buyer.keypair, buyer.transfer({ payTo, amount: PRICE }));
      response.end('sunny');
    };

    const answer = await buyer.buy(endpoint.url);

    expect([answer.status, (await answer.json()).code, await earned()]).toEqual([
      402,
      'insufficient_funds',
      0n,
    ]);
    expect(await org.all(`/v1/sales?source_id=${endpoint.id}`)).toMatchObject([
      { status: 'failed', signature: null },
    ]);
  });
});
