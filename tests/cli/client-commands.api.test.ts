import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runPurser, spawnPurser, temporaryFolder } from '../support/cli.js';
import { newOrg } from '../support/org.js';
import { startReceiver, subscribe } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';

const org = await newOrg(shared);
const wallet = await org.newWallet({ ledger: 'compact', policy: { approval_threshold: '50' } });
const envOf = ({ key }) => ({ PURSER_URL: shared.apiUrl, PURSER_API_KEY: key });
const [asAdmin, asAgent] = [envOf(org), envOf(await org.asAgent(wallet))];

test('`quote` prints the offers and the verdict, and exits with 1 if the call would be refused', async () => {
  const { url } = await org.post('/v1/products', {
    slug: `q-${org.id.toLowerCase()}`,
    price: '60',
    pay_to: org.treasuryAddress,
    content: 'a',
  });

  const [quoted, tooDear] = await Promise.all([
    runPurser(['quote', url], asAgent),
    runPurser(['quote', url, '--max-amount', '1'], asAgent),
  ]);

  expect(quoted).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^\* 60.00 USDC on solana, x402 exact\n.*wait for approval/s),
  });
  expect(tooDear).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/more than the max_amount.*No offer can be paid/s),
  });
});

test('`pay` prints what it bought, and `payments list` finds the payment', async () => {
  const upstream = await startReceiver(({ headers, raw }, response) =>
    response.end(`${headers['content-type']} ${headers['x-tag']} ${raw}`),
  );
  const { url } = await org.post('/v1/endpoints', {
    slug: org.id.toLowerCase(),
    price: '0.002',
    pay_to: org.treasuryAddress,
    upstream_url: upstream.url,
  });
  await org.pay(wallet, '1', { memo: 'red \u001b[31m\nline' });

  const [paid, tooDear, walletless] = await Promise.all([
    runPurser(
      ['pay', url, '-d', '{"q":"ü"}', '-H', 'X-Tag: 1', '--metadata', 'task=a=b', '--max-amount', '.01'],
      asAgent,
    ),
    runPurser(['pay', url, '--max-amount', '0.001'], asAgent),
    runPurser(['pay', url], asAdmin),
  ]);
  const [labelled, all] = await Promise.all([
    runPurser(['payments', 'list', '--metadata', 'task=a=b', '--json'], asAdmin),
    runPurser(['payments', 'list'], asAgent),
  ]);

  expect(paid).toEqual({
    code: 0,
    stdout: 'application/json 1 {"q":"ü"}',
    stderr: expect.stringContaining('Paid 0.002 USDC on solana'),
  });
  expect(tooDear).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('max_amount') });
  expect(walletless).toMatchObject({ code: 1, stderr: expect.stringContaining('--agent') });
  expect(JSON.parse(labelled.stdout).data).toMatchObject([{ amount: '0.002' }]);
  expect(all.stdout.trim().split('\n')).toEqual([
    expect.stringMatching(/^ID +CREATED/),
    expect.stringContaining('0.002'),
    expect.stringMatching(/red \ufffd\[31m line$/),
  ]);
  await upstream.close();
});

test('`trigger` reaches a `listen` that only prints and the webhooks that subscribe, and stays out of the log', async () => {
  const [subscribed, other] = await Promise.all([
    subscribe(org, ['payment.blocked']),
    subscribe(org, ['wallet.frozen']),
  ]);
  const listen = spawnPurser(['listen'], asAdmin);
  await listen.until(() => listen.output().includes('Ready'));

  const [sent, unknown] = await Promise.all([
    runPurser(['trigger', 'payment.blocked', '--agent', 'my-agent'], asAdmin),
    runPurser(['trigger', 'payment.nope'], asAdmin),
  ]);

  await listen.until(() => /payment\.blocked +evt_\w+ +my-agent +test +7\.50 USDC/.test(listen.output()));
  expect(sent).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`${subscribed.webhook.id}  delivered`),
  });
  expect(unknown).toMatchObject({ code: 1, stderr: expect.stringContaining('"payment.settled"') });
  expect([subscribed.events(), other.events()]).toMatchObject([[{ test: true, agent_id: 'my-agent' }], []]);
  expect(await org.all('/v1/events?type=payment.blocked')).toEqual([]);
  await Promise.all([listen.stop(), subscribed.close(), other.close()]);
});

test("`temporal` passes its arguments to Temporal's CLI", async () => {
  const { payment } = await org.pay(wallet, '50');
  const signal = ['temporal', 'workflow', 'signal', '--workflow-id', payment.workflow_id, '--name', 'reject'];

  expect((await runPurser(signal, { TEMPORAL_ADDRESS: shared.temporalAddress })).code).toBe(0);
  await eventually(async () => (await org.get(`/v1/payments/${payment.id}`)).status === 'blocked');
});

test('`audit` needs no key of the operator', async () => {
  const env = {
    ...shared.env,
    PURSER_FEE_PAYER: undefined,
    PURSER_BASE_RELAYER: undefined,
    PURSER_MASTER_KEY: undefined,
  };

  expect(await runPurser(['audit', '--org', org.id], env)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('No differences'),
  });
});

test('a settings file in Windows-1252 is refused with its line and the fix', async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, '.env'), Buffer.from('A=1\r\n# Zürich\r\nB=2\r\n', 'latin1'));

  expect((await runPurser(['payments', 'list'], {}, folder)).stderr).toMatch(
    /line 2 is not UTF-8.*Save the file as UTF-8/,
  );
});
