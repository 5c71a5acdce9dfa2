import { dashboardTests } from '../support/browser.js';
import { newOrg } from '../support/org.js';
import { shared } from '../support/shared.js';

const open = dashboardTests();

test('every path gets the page under a policy of its own origin, and a missing asset is a 404', async () => {
  const page = await fetch(`${shared.apiUrl}/dashboard/payments/pay_1`);

  expect(page.headers.get('content-type')).toMatch(/^text\/html/);
  expect(page.headers.get('content-security-policy')).toMatch(/default-src 'self'.*frame-ancestors 'none'/);
  expect(page.headers.get('content-security-policy')).not.toMatch(/https:|unsafe/);
  expect((await fetch(`${shared.apiUrl}/dashboard/assets/none.js`)).status).toBe(404);
});

test('a link signs in and leaves no key in the address; a reload and a new tab stay in until signing out', async () => {
  const org = await newOrg(shared);
  const { page, context, sees } = await open(org, '/wallets');

  await sees('No wallets yet');
  expect(page.url()).toBe(`${org.apiUrl}/dashboard/wallets`);
  await page.reload();
  await sees('No wallets yet');
  const other = await context.newPage();
  await other.goto(`${org.apiUrl}/dashboard/policies`);
  await other.getByText('No policies yet').waitFor();

  await other.getByRole('button', { name: 'Sign out' }).click();
  await sees('Sign in to Purser');
  expect(JSON.stringify(await page.evaluate(() => [{ ...sessionStorage }, { ...localStorage }]))).toBe(
    '[{},{}]',
  );
});

test('the form takes only an admin key, and revoking the key signs out', async () => {
  const org = await newOrg(shared);
  const agent = await org.asAgent(await org.newWallet({ funds: null }));
  const admin = await org.post('/v1/keys', { role: 'admin', name: 'Laptop' });
  const { page, press, submit, sees, problemAt } = await open({ apiUrl: org.apiUrl }, '/settings/keys');

  await page.getByLabel('Admin key').fill(agent.key);
  await press('Sign in');
  expect(await problemAt('Admin key')).toMatch(/agent key/);
  await page.getByLabel('Admin key').fill(` ${admin.key} `);
  await press('Sign in');

  await page
    .getByRole('row', { name: /Laptop.*Signed in/ })
    .getByRole('button', { name: 'Revoke' })
    .click();
  await submit();
  await sees(/not known, or it was revoked/);
});

test('the overview follows payments as they happen', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ policy: { daily_budget: '10', per_payment_limit: '8' } });
  const { page, sees } = await open(org);
  const card = (name) => page.getByRole('region', { name, exact: true });
  await sees('Live');

  await org.pay(wallet, '7.500001');
  await org.pay(wallet, '9');

  await card('Activity').getByText('Payment blocked').waitFor();
  await card('Spent').getByText('7.500001').waitFor();
  await card('Daily budget used').getByText('75%').waitFor();
  await card('Blocked payments').getByRole('link', { name: 'Per payment limit' }).click();
  await sees('Blocked: per payment limit');
});

test('a list that cannot be loaded says so and recovers, and an unknown id is not found', async () => {
  const org = await newOrg(shared);
  const { page, sees, press } = await open(org, '/payments/pay_none');
  await sees('Not found');
  // The page also retries by itself, so the fault lasts until the button is pressed.
  await page.evaluate(() =>
    addEventListener(
      'click',
      ({ target }) => {
        window.isRetried ||= target.tagName === 'BUTTON';
      },
      true,
    ),
  );
  await page.route('**/v1/policies?*', async (route) => {
    const isRetried = await page.evaluate(() => window.isRetried);
    await (isRetried ? route.continue() : route.abort());
  });

  await page.getByRole('link', { name: 'Policies' }).click();
  await sees('This could not be loaded');
  await press('Try again');

  await sees('No policies yet');
});

test('a key is made with the keyboard alone, and a dialog gives the focus back', async () => {
  const org = await newOrg(shared);
  const { page, dialog, sees } = await open(org, '/settings/keys');
  const { keyboard } = page;
  const focused = () => page.locator(':focus').innerText();
  await sees('Signed in');

  await keyboard.press('Tab');
  expect(await focused()).toBe('Skip to content');
  for (const key of ['Enter', 'Tab', 'Enter']) await keyboard.press(key);
  await dialog.waitFor();
  await keyboard.press('Escape');
  await page.locator('dialog form').waitFor({ state: 'detached' });
  expect(await focused()).toBe('Create key');

  await keyboard.press('Enter');
  await dialog.waitFor();
  await keyboard.type('CI');
  for (const key of ['Tab', 'ArrowDown', 'Shift+Tab', 'Enter']) await keyboard.press(key);
  const secret = await dialog.locator('.copyable code').innerText();
  for (const key of ['Tab', 'Enter']) await keyboard.press(key);
  await dialog.waitFor({ state: 'hidden' });

  expect(await focused()).toBe('Create key');
  expect(await org.get('/v1/keys/current', undefined, { authorization: `Bearer ${secret}` })).toMatchObject({
    name: 'CI',
    role: 'viewer',
  });
  expect(await page.content()).not.toContain(secret);
});

test('the theme follows the system until it is switched', async () => {
  const { page } = await open(await newOrg(shared), '', { colorScheme: 'dark' });
  const red = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)));
  expect(await red()).toBeLessThan(50);

  await page.getByRole('button', { name: 'Switch theme' }).click();
  await page.reload();

  expect(await red()).toBeGreaterThan(200);
});
