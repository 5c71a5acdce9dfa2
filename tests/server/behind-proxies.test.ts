import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { createProxy } from 'proxy';
import { createGuardedClient } from '../../src/platform/outbound/client.js';
import { newBuyer } from '../money/paid-calls/buy.js';
import { startScriptedSeller } from '../money/paid-calls/scripted-seller.js';
import { putOnSale } from '../money/sales/buyer.js';
import { ASYNC } from '../support/api.js';
import { dashboardTests } from '../support/browser.js';
import { spawnWorker } from '../support/cli.js';
import { startReceiver } from '../support/receiver.js';
import { startStack } from '../support/stack.js';
import { eventually } from '../support/wait.js';

const open = dashboardTests();

async function listen(server) {
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return `127.0.0.1:${server.address().port}`;
}

const tunnels: string[] = [];
const egress = Object.assign(createProxy(createServer()), {
  authenticate(connect) {
    const isKnown = connect.headers['proxy-authorization'] === `Basic ${btoa('purser:p@ss')}`;
    if (isKnown) tunnels.push(`${connect.method} ${connect.url}`);
    return isKnown;
  },
});
const egressHost = await listen(egress);

let stripsPath = true;
const ingress = createServer((incoming, outgoing) => {
  const { url, method, headers } = incoming;
  if (!url.startsWith('/pay/')) return outgoing.writeHead(404).end();
  const forwarded = request(
    stack.apiUrl + (stripsPath ? url.slice('/pay'.length) : url),
    { method, headers },
    (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
  );
  outgoing.once('close', () => forwarded.destroy());
  incoming.pipe(forwarded.on('error', () => outgoing.destroy()));
});
const publicUrl = `http://${await listen(ingress)}/pay`;

const stack = await startStack({
  worker: false,
  settings: { PURSER_PUBLIC_URL: publicUrl, PURSER_OUTBOUND_PROXY: `http://purser:p%40ss@${egressHost}` },
});
const worker = await spawnWorker(stack.env);
afterAll(async () => {
  await worker.stop();
  await stack.stop();
});
const buyer = await newBuyer(stack);

test('paid calls, upstreams and webhooks all leave through the egress proxy, which is given only checked addresses', async () => {
  const upstream = await startReceiver((_request, response) => response.end('sunny'));
  const upstream_url = upstream.url.replace('127.0.0.1', 'localhost');
  const endpoint = await putOnSale(buyer.org, 'endpoints', { upstream_url, stream: true });

  expect((await buyer.buy(endpoint.url)).response.body).toBe('sunny');

  await buyer.hooks.arrived('payment.settled');
  const expected = [publicUrl, upstream.url, buyer.hooks.url].map((url) => `CONNECT ${new URL(url).host}`);
  expect(tunnels).toEqual(expect.arrayContaining(expected));
  expect(tunnels.join()).not.toContain('localhost');
});

test('the guard comes before the proxy, and a proxy that refuses is named', async () => {
  const target = await startReceiver();
  const through = (login, allowNetworks) =>
    createGuardedClient({
      allowNetworks,
      resolve: async () => ['127.0.0.1'],
      proxy: new URL(`http://${login}@${egressHost}`),
    }).request({
      url: `https://seller.test:${new URL(target.url).port}`,
      method: 'GET',
      timeoutMs: 20_000,
      maxBytes: 100,
    });

  await expect(through('purser:p%40ss', [])).rejects.toMatchObject({ stage: 'guard' });
  await expect(through('purser:wrong', ['127.0.0.0/8'])).rejects.toThrow(
    'PURSER_OUTBOUND_PROXY answered 407',
  );
  expect(tunnels).not.toContain(`CONNECT ${new URL(target.url).host}`);
});

test.each([true, false])('the dashboard works below a path (the proxy strips it: %s)', async (strips) => {
  stripsPath = strips;
  const { page, sees } = await open({ apiUrl: publicUrl }, '', { url: `${publicUrl}/#key=${buyer.org.key}` });

  await page.getByRole('navigation').getByRole('link', { name: 'Wallets' }).click();
  await page.getByRole('main').getByRole('link', { name: buyer.wallet.agent_id }).click();
  await page.reload();

  await sees('Withdraw');
  expect(page.url()).toBe(`${publicUrl}/dashboard/wallets/${buyer.wallet.id}`);
});

test('a worker that is told to stop first finishes its paid request', async () => {
  const seller = await startScriptedSeller(stack);
  // The unpaid request of a renewal is given up when the worker's grace ends, which shows that it has.
  const slow = await startScriptedSeller(stack);
  const held = [];
  seller.onPaid = (response) => held.push(response);
  const careful = await newBuyer(stack, { approval_threshold: '0.01' });
  const waiting = (await careful.buy(slow.url)).payment;
  slow.onUnpaid = (response) => held.push(response);
  await careful.org.send('POST', `/v1/payments/${waiting.id}/approve`, {}, ASYNC);
  await eventually(() => held.length === 1);
  const buying = buyer.buy(seller.url);
  await eventually(() => held.length === 2);

  const stopped = worker.stop();
  await eventually(() => held[0].destroyed);
  await seller.serve(held[1], 'late');

  expect([(await buying).response.body, await stopped, seller.credentials.length]).toEqual(['late', 0, 1]);
});
