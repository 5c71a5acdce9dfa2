import { readFile } from 'node:fs/promises';
import { verifyProof } from '../../clients/typescript/src/index.js';
import { sql } from '../../src/platform/db/database.js';
import { ASYNC } from '../support/api.js';
import { dashboardTests } from '../support/browser.js';
import { newOrg, withDatabase } from '../support/org.js';
import { newPayee, startMppSeller } from '../support/sellers.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';

const open = dashboardTests();
const MARKUP = '<img src="/none" onerror="document.title = 1"><b>bold</b>';

test('a policy is made with every field, shows a refusal at its field, and keeps the rest through an edit', async () => {
  const org = await newOrg(shared);
  const { press, fill, submit, problemAt, complete, sees } = await open(org, '/policies');

  await press('Create policy');
  await fill({
    Name: 'Research',
    'Per-payment limit (USDC)': '1,50',
    'Daily budget (USDC)': '999999999999.999999',
    'Rate limit (payments)': '30',
    'Rate window': '5',
    'Allowed domains': 'API.example.com\napi.*.org',
    'Blocked domains': 'bad.example',
    'Approval threshold (USDC)': '1',
    'Approval timeout': '2',
    'Approval timeout: unit': 'hours',
    'High-value threshold (USDC)': '0.5',
    'Budget alerts (%)': '80, 40',
    'Expires (optional)': '2099-01-01T05:30',
  });
  await submit();
  expect(await problemAt('Per-payment limit (USDC)')).toMatch(/comma/);
  expect(await problemAt('Allowed domains')).toMatch(/^Entry 2 .*\*/);
  await fill({ 'Per-payment limit (USDC)': '1.50', 'Allowed domains': 'API.example.com' });
  await submit();
  await sees('30 per 5 minutes');

  const [policy] = await org.all('/v1/policies');
  expect(policy).toMatchObject({
    name: 'Research',
    per_payment_limit: '1.50',
    daily_budget: '999999999999.999999',
    rate_limit: { calls: 30, window_seconds: 300 },
    allowed_domains: ['api.example.com'],
    blocked_domains: ['bad.example'],
    approval_threshold: '1.00',
    approval_timeout_seconds: 7200,
    high_value_threshold: '0.50',
    budget_thresholds: [40, 80],
    expires_at: '2099-01-01T00:00:00.000Z',
  });
  await complete('Edit', { 'Daily budget (USDC)': '' });
  expect(await org.all('/v1/policies')).toEqual([{ ...policy, daily_budget: null, version: 2 }]);
  await complete('Delete');
  expect(await org.all('/v1/policies')).toEqual([]);
});

test('a wallet is created, funded, edited while its policy is expired, frozen and withdrawn from', async () => {
  const org = await newOrg(shared);
  const policy = await org.post('/v1/policies', { name: 'Strict' });
  const setExpiry = (date) =>
    withDatabase(shared, (db) =>
      db.run(
        sql`update policies set expires_at = ${date}, expiry_applied = ${date !== null} where id = ${policy.id}`,
      ),
    );
  const { complete, sees } = await open(org, '/wallets');

  await complete('Create wallet', { 'Agent ID': 'team/scout #1', Policy: 'Strict' });
  await complete('Fund', { 'Amount (USDC)': '1200.000001' });
  await setExpiry(new Date(0));
  await complete('Edit', { 'Low-balance threshold (USDC)': '2000' });
  await setExpiry(null);
  await sees('Low balance');
  await complete('Freeze');
  await complete('Withdraw', { 'Amount (USDC)': '200' });
  await sees('1,000.000001 USDC');

  expect(await org.all('/v1/wallets')).toMatchObject([
    { agent_id: 'team/scout #1', policy_id: policy.id, status: 'frozen', low_balance_threshold: '2000.00' },
  ]);
  await complete('Unfreeze');
  expect(await org.all('/v1/wallets')).toMatchObject([{ status: 'active', balance: '1000.000001' }]);
});

test('a form moves money once, through a double click, lost answers and a changed amount', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ funds: null });
  const { page, dialog, press, fill, submit } = await open(org, `/wallets/${wallet.id}`);
  await page.route('**/fund', async (route) => {
    await route.fetch();
    await route.abort();
  });

  await press('Fund');
  await fill({ 'Amount (USDC)': '7' });
  await dialog.getByRole('button', { name: 'Fund' }).dblclick();
  await dialog.getByText('may or may not have been done').waitFor();
  await page.unroute('**/fund');
  await fill({ 'Amount (USDC)': '8' });
  await submit();
  await dialog.getByText('already accepted').waitFor();
  await fill({ 'Amount (USDC)': '7' });
  await submit();
  await dialog.waitFor({ state: 'hidden' });

  expect(await org.all(`/v1/wallets/${wallet.id}/transfers`)).toMatchObject([{ amount: '7.00' }]);
});

test('a payment shows its memo as text, its tree, its record and its workflow', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet();
  const { payment } = await org.pay(wallet, '0.1', { memo: MARKUP });
  await org.pay(wallet, '0.2', { parent_id: payment.id });
  const { page, sees } = await open(org, '/payments');

  await page.getByRole('cell', { name: MARKUP }).click();
  await sees(payment.record_address);
  await sees(MARKUP);
  await page.getByRole('region', { name: 'Payment tree' }).getByText('0.30').waitFor();

  expect(await page.locator('img, b').count()).toBe(0);
  expect(await page.getByRole('link', { name: 'Open in Temporal' }).getAttribute('href')).toBe(
    `${shared.temporalUiUrl}/namespaces/${shared.temporalNamespace}/workflows/payment%2F${payment.id}`,
  );
});

test('payments are paged, filtered and exported', async () => {
  const org = await newOrg(shared);
  const [busy, quiet] = await Promise.all([
    org.newWallet(),
    org.newWallet({ policy: { daily_budget: '1' } }),
  ]);
  const { payment: oldest } = await org.pay(quiet, '2');
  await Promise.all(Array.from({ length: 25 }, () => org.pay(busy, '0.01')));
  const { page, press, sees, complete } = await open(org, '/payments');
  const rows = (count) => eventually(async () => (await page.locator('tbody tr').count()) === count);

  await rows(25);
  await press('Older');
  await page.reload();
  await sees('2.00 USDC');
  await page.getByLabel('Status').selectOption('Settled');
  await rows(25);
  await page.getByLabel('Agent').fill(quiet.agent_id);
  await page.keyboard.press('Enter');
  await sees('No payment matches these filters');
  await page.getByLabel('Status').selectOption('Blocked');
  await rows(1);

  await complete('Export', { Format: 'JSON Lines' });
  const [download] = await Promise.all([page.waitForEvent('download'), press('Download')]);
  expect(JSON.parse(await readFile(await download.path(), 'utf8'))).toMatchObject({ id: oldest.id });
});

test('a waiting payment is approved and a waiting escrow rejected', async () => {
  const org = await newOrg(shared);
  const [wallet, other] = await Promise.all([
    org.newWallet({ policy: { approval_threshold: '5' } }),
    org.newWallet(),
  ]);
  const { payment } = await org.pay(wallet, '5');
  const terms = {
    agent_id: wallet.agent_id,
    to_agent_id: other.agent_id,
    amount: '6',
    timeout_seconds: 3600,
  };
  const { body: escrow } = await org.send('POST', '/v1/escrows', terms);
  const { page, dialog, fill, submit, sees, complete } = await open(org, '/approvals');
  await page.getByRole('link', { name: 'Approvals 2 waiting' }).waitFor();

  await page.getByRole('region', { name: 'Escrows' }).getByRole('button', { name: 'Reject' }).click();
  await fill({ 'Reason (optional)': 'Too dear' });
  await submit();
  await dialog.waitFor({ state: 'hidden' });
  await sees('No escrow is waiting');
  await complete('Approve');

  expect(await org.get(`/v1/payments/${payment.id}`)).toMatchObject({ status: 'settled' });
  expect((await org.get(`/v1/escrows/${escrow.id}`)).approval).toMatchObject({
    status: 'rejected',
    reason: 'Too dear',
  });
});

test('a split payment names every payee where it is approved and read, and is cancelled after its child', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: { approval_threshold: '5' } });
  const partner = await newPayee(shared);
  const splits = [{ recipient: partner, amount: '19000000' }];
  const seller = await startMppSeller(shared, { price: 20_000_000n, splits });
  const { payment } = (await org.send('POST', '/v1/pay', { agent_id: wallet.id, endpoint: seller.url })).body;
  await seller.close();
  const child = await org.pay(wallet, '1', { parent_id: payment.id }, ASYNC);
  const legs = [`1.00 USDC ${seller.payTo}`, `19.00 USDC ${partner}`];
  const { page, dialog, press, sees, complete } = await open(org, '/approvals');

  await sees(/^2 payees/);
  await press('Approve');
  expect(await dialog.getByRole('listitem').allTextContents()).toEqual(legs);

  await page.goto(`${org.apiUrl}/dashboard/payments/${child.payment.id}`);
  await complete('Cancel payment');
  await sees(/^Cancelled by /);
  await page.goto(`${org.apiUrl}/dashboard/payments/${payment.id}`);
  await sees(partner);
  expect(await page.getByRole('region', { name: 'Details' }).getByRole('listitem').allTextContents()).toEqual(
    legs,
  );
  await complete('Cancel payment', { 'Reason (optional)': 'Who is that?' });
  await sees(/It was cancelled: Who is that/);

  await page
    .getByRole('region', { name: 'Details' })
    .getByText(/^Cancelled/)
    .waitFor();
  expect(await page.getByRole('button', { name: 'Cancel payment' }).count()).toBe(0);
  expect(await org.get(`/v1/wallets/${wallet.id}`)).toMatchObject({ balance: '100.00', reserved: '0.00' });
});

test('the overview names a withdrawal, and a refusal whose rule a restore has lost', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: { per_payment_limit: '1' } });
  const { payment } = await org.pay(wallet, '2');
  await withDatabase(shared, (db) =>
    db.run(
      sql`update spends set violation = ${{ ...payment.violation, rule: 'unknown' }} where id = ${payment.id}`,
    ),
  );
  await org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount: '3' });
  const { sees } = await open(org);

  await sees('Rule lost in a restore');
  await sees('Wallet withdrawn');
});

test("the organisation's page shows its fees, and says when their budget is used", async () => {
  const org = await newOrg(shared);
  await org.newWallet();
  const { fees } = await org.get('/v1/org');
  const { page, sees } = await open(org, '/settings/organisation');
  await sees(`${fees.today_lamports / 1e9} SOL`);
  await sees('The operator has set none');

  await withDatabase(shared, (db) =>
    db.run(sql`update organisations set fee_budget = 1000 where id = ${org.id}`),
  );
  await page.reload();

  await sees('0.000001 SOL');
  await sees("Today's fee budget is used");
});

test('an escrow that was refused can be corrected and released, and another is disputed and refunded', async () => {
  const org = await newOrg(shared);
  const [sender, receiver] = await Promise.all([
    org.newWallet({ policy: { per_payment_limit: '10' } }),
    org.newWallet(),
  ]);
  const { page, dialog, press, fill, submit, complete, sees } = await open(org, '/escrows');
  const parties = { 'From agent': sender.agent_id, 'To agent': receiver.agent_id };

  await press('Create escrow');
  await fill({ ...parties, 'Amount (USDC)': '11' });
  await submit();
  await dialog.getByRole('alert').waitFor();
  await fill({ 'Amount (USDC)': '3' });
  await submit();
  await complete('Release');
  await sees('Released');

  await page.goBack();
  await complete('Create escrow', { ...parties, 'Amount (USDC)': '4' });
  await complete('Dispute', { Reason: 'Nothing came' });
  await complete('Resolve', { Outcome: `Refund to ${sender.agent_id}` });

  expect((await org.all('/v1/escrows')).map(({ status }) => status)).toEqual([
    'refunded',
    'released',
    'blocked',
  ]);
  expect(await org.get(`/v1/wallets/${receiver.id}`)).toMatchObject({ balance: '103.00' });
});

test('a product is put on sale, repriced, bought, paused and deleted', async () => {
  const [org, buyer] = await Promise.all([newOrg(shared), newOrg(shared)]);
  const slug = org.id.toLowerCase();
  const wallet = await buyer.newWallet();
  const { page, press, complete, sees } = await open(org, '/selling');

  await complete('Sell something', {
    Kind: 'Product',
    Slug: slug,
    'Price (USDC)': '1',
    'Pay to': org.payee,
    'The buyer gets': 'Fixed content',
    Content: 'The report',
  });
  await complete('Edit', { 'Price (USDC)': '0.25' });
  const bought = await buyer.post('/v1/pay', {
    agent_id: wallet.agent_id,
    endpoint: `${org.apiUrl}/p/${slug}`,
  });
  expect(bought.response.body).toBe('The report');
  await press('Pause');
  await sees('Paused');
  await complete('Delete');

  expect(await org.all('/v1/products')).toEqual([]);
  await page.getByRole('region', { name: 'Sales' }).getByRole('link', { name: '0.25 USDC' }).click();
  await sees(org.payee);
});

test("a new wallet is compact, and its payment's page gives a proof that holds", async () => {
  const org = await newOrg(shared);
  await (await open(org, '/wallets')).complete('Create wallet', { 'Agent ID': 'scout', 'Float (USDC)': '2' });
  const wallet = await org.post('/v1/wallets/scout/fund', { amount: '10' });
  expect(wallet).toMatchObject({ ledger: 'compact', float: '2.00' });
  const { payment } = await org.pay(wallet, '0.002');
  const { page, press } = await open(org, `/payments/${payment.id}`);

  const [download] = await Promise.all([page.waitForEvent('download'), press('Download proof')]);

  const proof = JSON.parse(await readFile(await download.path(), 'utf8'));
  expect([proof.entry.payment_id, (await verifyProof(proof, shared)).status]).toEqual([payment.id, 'valid']);
});
