import { readFileSync } from 'node:fs';
import { randomAddress } from '../support/api.js';
import { dashboardTests } from '../support/browser.js';
import { twoAgents } from '../support/escrow.js';
import { newOrg } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';

const open = dashboardTests();
const org = await newOrg(shared);
const receiver = await startReceiver((_request, response) => response.writeHead(500).end());
await org.post('/v1/webhooks', {
  url: receiver.url,
  events: ['payment.settled'],
  description: 'Books',
  retry_schedule: [3600],
});
const wallet = await org.newWallet({
  agent_id: 'procurement',
  funds: '900',
  policy: { daily_budget: '500', approval_threshold: '200' },
});
const { payment } = await org.pay(wallet, '185.20', { memo: 'Printer paper', metadata: { order: '1042' } });
await org.pay(wallet, '290');
await org.pay(wallet, '30');
afterAll(() => receiver.close());

test('from the overview, a failing webhook leads to its retrying delivery, and the meter counts what is reserved', async () => {
  const { page, sees } = await open(org);
  await sees('95%');
  await sees('and 290.00 reserved');
  await sees('1 spend waits for approval');

  await page
    .getByRole('region', { name: 'Needs attention' })
    .getByRole('link', { name: new URL(receiver.url).host })
    .click();
  await sees('Failing');
  await page
    .getByRole('row', { name: /Retrying.*HTTP 500/ })
    .getByRole('link')
    .click();
  await page.getByText('Request headers').click();
  await sees(/webhook-signature: v1,/);
});

test('the search box finds an id, a memo and an agent, and a payment tells its story', async () => {
  const { page, sees } = await open(org);
  const search = async (text) => {
    await page.getByLabel('Search', { exact: true }).fill(text);
    await page.keyboard.press('Enter');
  };

  await search(` ${payment.id.toLowerCase()} `);
  await sees('Transfer');
  await sees('order=1042');
  const timeline = page.getByRole('region', { name: 'Timeline' });
  await timeline.getByText('Books').waitFor();
  expect(await timeline.innerText()).toMatch(/asked to pay 185\.20 USDC.*Payment settled.*Books.*HTTP 500/s);
  await timeline.getByRole('link', { name: 'Payment settled' }).click();
  await page.getByRole('heading', { name: 'payment.settled' }).waitFor();
  for (const [text, found] of [
    ['paper', 'Printer paper'],
    ['proc', wallet.id],
    [wallet.transfer.id, 'Transfer'],
  ]) {
    await search(text);
    await sees(found);
  }
});

test('a part of an agent is suggested, and an export holds what the list shows', async () => {
  const { page, sees, complete } = await open(org, '/payments');
  await page.getByLabel('Agent').fill('proc');
  await page
    .getByRole('list', { name: 'Suggested agents' })
    .getByRole('button', { name: 'procurement' })
    .click();
  await page.getByLabel('Status').selectOption('settled');
  await page.getByLabel('Metadata: key=value').fill('order=1042');
  await page.keyboard.press('Enter');
  await eventually(async () => (await page.getByRole('row').count()) === 2);

  await complete('Export');

  await sees('Ready');
  expect(await org.all('/v1/exports')).toMatchObject([
    { agent_id: 'procurement', rows: 1, filters: { status: 'settled', metadata: { order: '1042' } } },
  ]);
});

test('the treasury is withdrawn from with an amount as people write it, and its statement shows that', async () => {
  const { page, dialog, sees, press, fill, submit, problemAt } = await open(org, '/settings/organisation');
  await press('Withdraw');
  await dialog.getByRole('checkbox').check();
  for (const unclear of ['1,50', '1,500']) {
    await fill({ 'Amount (USDC)': unclear, To: `solana:${randomAddress()}` });
    await submit();
    expect(await problemAt('Amount (USDC)')).toContain('comma');
  }
  await fill({ 'Amount (USDC)': '$1,000.00' });
  await submit();
  await sees('Confirmed');

  await page.getByRole('main').getByRole('link', { name: 'Statement' }).click();
  await page.getByRole('row', { name: /Withdrawal.*-1,000\.00/ }).waitFor();
  const [download] = await Promise.all([page.waitForEvent('download'), press('Download CSV')]);
  expect(readFileSync(await download.path(), 'utf8')).toContain(',-1000.00,');
});

test('a viewer is offered no change, and an approver decides and freezes under its name', async () => {
  const team = await newOrg(shared);
  const { sender, lock, act } = await twoAgents(team, { approval_threshold: '20' });
  const escrow = await lock();
  await act(escrow, 'dispute', { reason: 'Late' }, await team.asAgent(sender));
  const waiting = (await team.pay(sender, '25')).payment;
  const keyOf = async (role) => ({
    ...team,
    key: (await team.post('/v1/keys', { role, name: `The ${role}` })).key,
  });

  const viewer = await open(await keyOf('viewer'), `/escrows/${escrow.id}`);
  await viewer.sees('Disputed by');
  await viewer.page.getByText('localnet · viewer').waitFor();
  expect(await viewer.page.getByRole('button', { name: 'Resolve' }).count()).toBe(0);

  const { page, sees, complete } = await open(await keyOf('approver'), `/payments/${waiting.id}`);
  await complete('Approve');
  await sees('Approved by The approver');
  await page.getByRole('link', { name: 'Organisation' }).click();
  await complete('Freeze all');
  await sees(/^The approver, /);
  expect(await page.getByRole('button', { name: /Unfreeze all|Withdraw/ }).count()).toBe(0);
  await page.getByRole('link', { name: 'Activity log' }).click();
  await page.getByRole('row', { name: /Froze the organisation The approver/ }).waitFor();
});

test('the wider policy and a guardian are set in forms', async () => {
  const { page, sees, complete, press, fill, submit, dialog } = await open(org, '/policies');
  await complete('Create policy', {
    Name: 'Wide',
    'Monthly budget (USDC)': '2,000.00',
    'Allowed payees': org.payee,
    'Budget alerts (%)': '50%, 90 %',
  });
  await sees('Allowed payees');
  expect((await org.all('/v1/policies'))[0]).toMatchObject({
    monthly_budget: '2000.00',
    allowed_payees: [org.payee],
    budget_thresholds: [50, 90],
    approve_by_signal: true,
  });
  await press('Edit');
  await dialog.getByLabel('A signal sent straight to Temporal can approve').uncheck();
  await submit();
  await sees('Cannot approve');

  await page.goto(`${shared.apiUrl}/dashboard/wallets/${wallet.id}`);
  await press('Set a guardian');
  await fill({ Guardian: randomAddress(), 'Daily cap (USDC)': '$25' });
  await submit();
  await dialog.getByText(`purser guard set --wallet ${wallet.address} --daily-cap 25`).waitFor();
});

test('the API reference searches and tries a request, with none to any other origin', async () => {
  const { page } = await open(org, '', { url: `${shared.apiUrl}/docs` });
  await page.getByRole('heading', { name: 'Purser API' }).waitFor();
  await page.getByRole('search').first().click();
  await page.keyboard.type('whether the process is alive');
  await page
    .getByRole('option', { name: /process is alive/ })
    .first()
    .click();
  await page.getByRole('button', { name: /Test Request.*healthz/ }).click();
  const [answer] = await Promise.all([
    page.waitForResponse(`${shared.apiUrl}/healthz`),
    page.getByRole('button', { name: /^Send/ }).first().click(),
  ]);

  expect(await answer.json()).toEqual({ status: 'ok' });
});
