import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { newOrg } from '../support/org.js';
import { shared } from '../support/shared.js';

const org = await newOrg(shared);
const wallet = await org.newWallet({ policy: { daily_budget: '50', approval_threshold: '20' } });
const agent = await org.asAgent(wallet);

test('the official client pays over HTTP, once for a key, and sees what its reservations leave', async () => {
  const client = new Client({ name: 'test', version: '1' });
  const requestInit = { headers: { authorization: `Bearer ${agent.key}` } };
  await client.connect(new StreamableHTTPClientTransport(new URL(`${shared.apiUrl}/mcp`), { requestInit }));
  const call = async (name, args = {}) =>
    JSON.parse((await client.callTool({ name, arguments: args })).content[0].text);
  const terms = { to: org.payee, amount: '2', idempotency_key: 'once', metadata: { task: '7' } };

  const [first, repeat] = await Promise.all([call('pay', terms), call('pay', terms)]);
  await call('pay', { to: org.payee, amount: '29' });

  expect([first.status, repeat.id]).toEqual(['settled', first.id]);
  expect(await call('get_balance')).toMatchObject({
    daily_spend: '2.00',
    reserved: '29.00',
    daily_remaining: '19.00',
  });
  expect(await org.all('/v1/payments?metadata[task]=7')).toHaveLength(1);
  await client.close();
});

test('it takes only an agent key, only by POST, and nothing from the pages of other sites', async () => {
  const ping = { jsonrpc: '2.0', id: 1, method: 'ping' };
  const post = async (client, headers = {}, body: object = ping) =>
    (await client.send('POST', '/mcp', body, { accept: 'application/json, text/event-stream', ...headers }))
      .status;

  expect(await post(agent)).toBe(200);
  expect(await post(agent, { authorization: 'Bearer wrong' })).toBe(401);
  expect(await post(org)).toBe(403);
  expect(await post(agent, { origin: 'https://other.example' })).toBe(403);
  expect(await post(agent, {}, [ping])).toBe(400);
  expect((await agent.send('GET', '/mcp')).status).toBe(405);
});
