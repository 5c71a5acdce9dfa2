import { once } from 'node:events';
import { createServer } from 'node:https';
import { destinationOf } from '../../src/events/webhooks/store.js';
import { sql } from '../../src/platform/db/database.js';
import { verifiers } from '../events/hosted-receivers.js';
import { newBaseAgent } from '../money/base/agent.js';
import { putOnSale } from '../money/sales/buyer.js';
import { selfSigned } from '../platform/outbound/certificate.js';
import { apiClient } from '../support/api.js';
import { dashboardTests, SCREENS } from '../support/browser.js';
import { twoAgents } from '../support/escrow.js';
import { newOrg, vaultOf, withDatabase } from '../support/org.js';
import { subscribe } from '../support/receiver.js';
import { startX402Seller } from '../support/sellers.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';

const openAt = dashboardTests();

describe.each(SCREENS)('on a $screen', ({ screen, ...size }) => {
  const open = (org, path = '', options = {}) => openAt(org, path, { ...size, ...options });
  const textOf = async (locator) => (await locator.innerText()).replace(/\s+/g, ' ');
  const shows = (locator, pattern) =>
    eventually(async () => expect(await textOf(locator)).toMatch(pattern) ?? true, 30_000);
  const card = (page, name) => page.getByRole('region', { name, exact: true });
  const openMenu = (page) => screen === 'phone' && page.getByRole('button', { name: 'Menu' }).click();

  test('a first visit leads to a policy, a wallet, a key and the first call', async () => {
    const [org, seller] = await Promise.all([newOrg(shared), startX402Seller(shared)]);
    const { page, press, complete, fill, submit, dialog } = await open(org);
    await press('Create policy');
    await submit();
    expect([await dialog.isVisible(), await org.all('/v1/policies')]).toEqual([true, []]);
    await fill({ Name: 'First', 'Daily budget (USDC)': '5' });
    await submit();
    await complete('Create wallet', { 'Agent ID': 'scout' });
    await complete('Fund', { 'Amount (USDC)': '2' });
    await press('Create key');

    const [, key, proxy] = /Purser-Key: (\S+)" (\S+)\/https/.exec(
      await page.locator('.secret code').innerText(),
    );
    await fetch(`${proxy}/${seller.url.replace('://', '/')}`, { headers: { 'purser-key': key } });

    await shows(card(page, 'Get started'), /first call.*0\.01 USDC to/);
    expect((await org.get('/v1/wallets/scout')).policy_id).toBe((await org.all('/v1/policies'))[0].id);
    await seller.close();
  });

  test('a wallet says where its money is, and the lists count every network', async () => {
    const { org, wallet, payOnBase } = await newBaseAgent(shared, { ledger: 'compact', float: '15' });
    const peer = await org.newWallet({ funds: null });
    await org.post('/v1/escrows', {
      agent_id: wallet.agent_id,
      to_agent_id: peer.agent_id,
      amount: '2',
      timeout_seconds: 3600,
    });
    await payOnBase('1');
    await org.post(`/v1/wallets/${wallet.id}/withdraw`, { amount: '3' });

    const { page } = await open(org, `/wallets/${wallet.id}`);

    await shows(page.getByRole('main'), /Total balance 36\.00/);
    await shows(card(page, 'Where the money is'), /Solana.*15\.00.*2\.00.*Base.*19\.00/);
    await shows(page.getByRole('row', { name: /Withdrawal/ }), /treasury/i);
    await page.goto(`${org.apiUrl}/dashboard/wallets`);
    await shows(page.getByRole('main'), /36\.00/);
    await page.goto(`${org.apiUrl}/dashboard/payments`);
    await shows(page.getByRole('table'), /Base/);
  });

  test("a form opens fresh and keeps a colleague's tighter limit, and the log says who changed what", async () => {
    const org = await newOrg(shared, 0n);
    const { key } = await org.post('/v1/keys', { role: 'admin', name: 'Colleague' });
    const path = `/policies/${(await org.post('/v1/policies', { name: 'Old', daily_budget: '50' })).id}`;
    const { page, dialog, press, fill, submit } = await open(org, path);
    await press('Edit');
    await fill({ Name: 'New' });
    await apiClient(org.apiUrl, key).patch(`/v1${path}`, { daily_budget: '5' });

    await submit();
    await shows(dialog.getByRole('alert'), /Daily budget is now 5\.00/);
    await submit();
    await dialog.waitFor({ state: 'hidden' });

    expect(await org.get(`/v1${path}`)).toMatchObject({ name: 'New', daily_budget: '5.00' });
    await page.goto(`${org.apiUrl}/dashboard/settings/activity`);
    await page.getByLabel('Person or key').selectOption({ label: 'Colleague' });
    await eventually(async () => (await page.locator('tbody tr').count()) === 1);
    await shows(page.locator('tbody'), /Colleague.*Daily budget: 50\.00 → 5\.00/);
  });

  test('a frozen wallet says who and why, and offers no Unfreeze that would be refused', async () => {
    const org = await newOrg(shared);
    const wallet = await org.newWallet({ funds: null });
    const { key } = await org.post('/v1/keys', { role: 'approver', name: 'On call' });
    await apiClient(org.apiUrl, key).post(`/v1/wallets/${wallet.id}/freeze`, { reason: 'It loops' });
    await org.post('/v1/org/freeze');

    const { page } = await open(org, `/wallets/${wallet.id}`);

    await shows(page.getByRole('main'), /Frozen by On call.*It loops.*Every wallet is frozen/);
    expect(await page.getByRole('button', { name: 'Unfreeze', exact: true }).count()).toBe(0);
  });

  test('the last row of a page is approved and refused, which is said, and the rest still wait', async () => {
    const org = await newOrg(shared);
    const wallet = await org.newWallet({ ledger: 'compact', policy: { approval_threshold: '1' } });
    await org.pay(wallet, '2', { memo: 'A long memo. '.repeat(18) });
    await Promise.all(Array.from({ length: 25 }, () => org.pay(wallet, '1')));
    await org.patch(`/v1/policies/${wallet.policy_id}`, { per_payment_limit: '1.5' });
    const { page, dialog, press, submit } = await open(org, '/approvals');
    await press('Older');
    await eventually(async () => (await page.locator('tbody tr').count()) === 1);

    await press('Approve');
    await shows(dialog, /2\.00 USDC.*Solana/);
    expect((await dialog.getByRole('heading').boundingBox()).y).toBeGreaterThan(0);
    await submit();

    await shows(dialog, /Approved, and then refused/);
    expect(await dialog.getByRole('button', { name: 'Approve' }).count()).toBe(0);
    await eventually(async () => (await page.locator('tbody tr').count()) === 25);
  });

  test('signing out in one tab ends the session of one that has left for the reference', async () => {
    const org = await newOrg(shared, 0n);
    const { page, context, sees } = await open(org, '/wallets');
    await sees('No wallets yet');
    await page.goto(`${org.apiUrl}/healthz`);
    const other = await context.newPage();
    await other.goto(`${org.apiUrl}/dashboard`);
    await openMenu(other);
    await other.getByRole('button', { name: 'Sign out' }).click();
    await other.getByText('Sign in to Purser').waitFor();

    await page.goBack();

    await sees('Sign in to Purser');
  });

  test("times are shown and filtered in one zone, also across a month's end", async () => {
    const org = await newOrg(shared);
    const wallet = await org.newWallet();
    const { payment } = await org.pay(wallet, '1');
    await withDatabase(shared, async (db) => {
      await db.run(sql`update payments set created_at = '2026-12-01T03:00Z' where id = ${payment.id}`);
      await db.transaction(async (tx) => {
        // Postings cannot be changed otherwise.
        await tx.run(sql`set local session_replication_role = replica`);
        await tx.run(
          sql`update postings set at = case when subject_id = ${payment.id} then '2026-12-01T03:00Z' else '2026-11-20T00:00Z' end::timestamptz where ${wallet.id} in (from_owner, to_owner)`,
        );
      });
    });
    const { page } = await open(org, '/payments', {
      timezoneId: 'America/Los_Angeles',
      locale: 'en-US',
    });
    const main = page.getByRole('main');

    for (const label of ['From', 'Through'])
      await page.getByLabel(label, { exact: true }).pressSequentially('11302026');
    expect(page.url()).toContain('since=2026-11-30&until=2026-11-30');
    await shows(page.getByRole('table'), /Nov 30.*19:00/);
    await page.goto(
      `${org.apiUrl}/dashboard/statements?agent=${wallet.agent_id}&since=2026-11-01&until=2026-11-30`,
    );
    await shows(main, /Closing balance 99\.00/);
    await page.getByLabel('Time zone').selectOption('UTC');
    await shows(main, /Closing balance 100\.00/);
    await page.goto(
      `${org.apiUrl}/dashboard/statements?agent=${wallet.agent_id}&since=2026-12-01&until=2026-12-31`,
    );
    await shows(main, /Opening balance 100\.00.*Closing balance 99\.00.*Dec 1.*03:00/);
  });

  test('what a page shows can be found, and the way back keeps the filters', async () => {
    const org = await newOrg(shared);
    const { lock, sender } = await twoAgents(org);
    await lock({ description: 'Translate the manual' });
    const { payment } = await org.pay(sender, '1.25', { endpoint: 'https://api.weather.example/today' });
    const { slug } = await putOnSale(org, 'products', { content: 'x' });
    const { page } = await open(org, '/payments?status=settled');
    await page.locator('tbody a').first().click();
    await page.getByRole('main').getByRole('link', { name: 'Payments' }).click();
    expect(page.url()).toContain('status=settled');

    for (const [text, found] of [
      [org.payee.slice(0, 8), payment.id],
      ['manual', /Translate/],
      ['weather.example', payment.id],
      [slug, new RegExp(`${slug}.*${slug}`)],
      [payment.record_address, payment.id],
    ]) {
      await page.goto(`${org.apiUrl}/dashboard/search?q=${text}`);
      await shows(page.getByRole('main'), found);
    }
  });

  test.each([
    ['a bad certificate', /certificate/i],
    ['an unknown name', /name|resolve/i],
  ])(
    'a receiver with %s is named as the cause, and the banner leads to its delivery',
    async (fault, cause) => {
      const org = await newOrg(shared, 0n);
      const server = createServer(selfSigned('localhost')).listen(0, '127.0.0.1').unref();
      await once(server, 'listening');
      // No name server is asked for a name that begins with a hyphen.
      const host = fault === 'an unknown name' ? '-nowhere.invalid' : `127.0.0.1:${server.address().port}`;
      const { id } = await org.post('/v1/webhooks', {
        url: `https://${host}`,
        events: ['wallet.created'],
        retry_schedule: [3600],
      });
      await org.newWallet({ funds: null });
      const { page, press, sees } = await open(org, `/settings/webhooks/${id}`);

      await shows(page.locator('.notice'), cause);
      await press('Retry now');
      await page.getByRole('link', { name: 'Open the delivery that holds up the rest' }).click();

      await sees('Attempt 2');
      server.close();
    },
  );

  test("forms use people's words, refuse what is unclear, and keep the focus", async () => {
    const org = await newOrg(shared, 0n);
    const { id } = await org.post('/v1/webhooks', { url: org.apiUrl, events: ['ping'], active: false });
    const { page, dialog, press, fill, submit, problemAt, sees } = await open(
      org,
      `/settings/webhooks/${id}`,
    );
    await press('Enable');
    await sees('Active');
    await eventually(() => page.evaluate(() => document.activeElement !== document.body));

    await press('Edit');
    await dialog.getByText('Advanced').click();
    await fill({ 'Seconds between attempts': '3,600' });
    await submit();
    expect(await problemAt('Seconds between attempts')).toMatch(/comma/);
    await fill({ 'Seconds between attempts': '60, 3,600', 'Custom headers': 'Host: example.com' });
    await submit();
    expect(await problemAt('Custom headers')).toMatch(/host/i);
    await fill({ 'Custom headers': '' });
    await submit();
    await sees('1 minute, 1 hour');
  });

  test("a rotated secret signs until its overlap's end, and no longer", async () => {
    const org = await newOrg(shared, 0n);
    const hooks = await subscribe(org);
    const { id, signing_secret: old } = hooks.webhook;
    const { page, dialog, complete, sees } = await open(org, `/settings/webhooks/${id}`);
    await complete('Rotate secret');
    const secret = await dialog.locator('.copyable code').innerText();
    await dialog.getByRole('button', { name: 'Done' }).click();
    async function signers() {
      await complete('Send test');
      await sees('Delivered');
      await page.goBack();
      return [old, secret].map((one) => verifiers.standard(one, hooks.requests.at(-1)));
    }

    expect(await signers()).toEqual([true, true]);
    await withDatabase(shared, async (db) => {
      const vault = vaultOf(shared);
      const stored = destinationOf(
        vault,
        await db.one(sql`select destination from webhooks where id = ${id}`),
      );
      stored.previous.until -= 86_400_000;
      await db.run(
        sql`update webhooks set destination = ${vault.seal(JSON.stringify(stored))} where id = ${id}`,
      );
    });
    expect(await signers()).toEqual([false, true]);
  });

  test('a team is made and given a member, its report leads to its payments, and a sale is refunded', async () => {
    const org = await newOrg(shared);
    const { page, complete, sees } = await open(org, '/teams');
    await complete('Create team', { Name: 'red', 'Monthly budget (USDC)': '10' });
    const wallet = await org.newWallet({ team: 'red' });
    const product = await putOnSale(org, 'products', {
      price: '4',
      pay_to: org.treasuryAddress,
      content: 'x',
    });
    await org.post('/v1/pay', { agent_id: wallet.agent_id, endpoint: product.url });
    await shows(page.getByRole('main'), /6\.00 left of 10\.00/);
    await page.goto(`${org.apiUrl}/dashboard/settings/members`);
    await complete('Add member', { 'Email address': ' Ana@Example.com ' });
    await sees('ana@example.com');

    await page.goto(`${org.apiUrl}/dashboard/reports`);
    await page.getByRole('link', { name: '1 payment' }).click();
    await shows(page.getByRole('table'), /4\.00/);
    expect(page.url()).toContain('team=red');
    await page.goto(`${org.apiUrl}/dashboard/selling/sales/${(await org.all('/v1/sales'))[0].id}`);
    await sees(wallet.agent_id);
    await complete('Refund', { 'Amount (USDC)': '1.5' });
    await shows(card(page, 'Refunds'), /1\.50/);
  });

  test('in the reference Tab reaches the body, and Send shows its result', async () => {
    const { page } = await open({ apiUrl: shared.apiUrl }, '', {
      url: `${shared.apiUrl}/docs#tag/payments/POST/v1/payments`,
    });
    // Each search by role would take a second of the thread that is still drawing this large page.
    await page.locator('button', { hasText: /Test Request.*post \/v1\/payments\)/is }).click();
    const client = page.getByRole('dialog');
    const send = client.getByRole('button', { name: /^Send/ }).filter({ visible: true }).first();
    await send.focus();
    for (
      let presses = 0;
      !(await page.evaluate(() =>
        /"amount"/.test(document.activeElement.matches('.cm-content') && document.activeElement.textContent),
      ));
      presses += 1
    ) {
      expect(presses).toBeLessThan(50);
      await page.keyboard.press('Tab');
    }

    await send.click();

    await eventually(
      async () => (await client.getByText('401 Unauthorized').first().boundingBox()).y < size.viewport.height,
      20_000,
    );
  });
});
