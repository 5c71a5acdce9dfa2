import axe from 'axe-core';
import { newBaseAgent } from '../money/base/agent.js';
import { putOnSale } from '../money/sales/buyer.js';
import { dashboardTests, SCREENS } from '../support/browser.js';
import { shared } from '../support/shared.js';

/** A folder that gets a screenshot of every page. */
const SCREENSHOTS = process.env.SCREENSHOTS;
const open = dashboardTests();
const long = 'W'.repeat(64);

const { org, hooks, buy, wallet: buyer } = await newBaseAgent(shared, { ledger: 'compact' });
afterAll(() => hooks.close());
const team = await org.post('/v1/teams', { name: long, monthly_budget: '100' });
const policy = { name: long, daily_budget: '999999999999.999999', approval_threshold: '50' };
const wallet = await org.newWallet({ agent_id: long, label: long, policy, team: long });
const [{ payment }, , escrow] = await Promise.all([
  org.pay(wallet, '1.000001', { memo: long, endpoint: `https://${'w'.repeat(60)}.example.com/${long}` }),
  org.pay(wallet, '50', { memo: long }),
  org.post('/v1/escrows', {
    agent_id: long,
    to_agent_id: buyer.agent_id,
    amount: '1',
    timeout_seconds: 3600,
  }),
  putOnSale(org, 'products', { name: long, pay_to: org.treasuryAddress, content: 'x' }).then(({ url }) =>
    buy(url),
  ),
  org.post('/v1/members', { email: `${long}@example.com`, role: 'viewer', teams: [long] }),
  org.post('/v1/exports', { format: 'csv', q: long }),
]);
const newest = async (path) => (await org.all(path))[0].id;

const PATHS = [
  ...[
    '',
    '/wallets',
    '/teams',
    '/policies',
    '/payments',
    '/payments/exports',
    '/approvals',
    '/escrows',
    '/selling',
    '/reports',
    '/statements',
    '/events',
    '/search?q=WWW',
  ],
  ...['webhooks', 'members', 'keys', 'activity', 'organisation'].map((name) => `/settings/${name}`),
  `/wallets/${buyer.id}`,
  `/wallets/${wallet.id}`,
  `/teams/${team.id}`,
  `/policies/${wallet.policy_id}`,
  `/payments/${payment.id}`,
  `/escrows/${escrow.id}`,
  `/selling/sales/${await newest('/v1/sales')}`,
  `/events/${await newest('/v1/events')}`,
  `/settings/webhooks/${hooks.webhook.id}`,
  `/settings/webhooks/deliveries/${await newest('/v1/deliveries')}`,
];

test.each(SCREENS)(
  'on a $screen every page fits, however long its words, and passes axe in both themes',
  async ({ screen, ...options }) => {
    const { page, context } = await open(org, '', options);
    await context.addInitScript(axe.source);
    const faults = [];

    async function check(path, index) {
      await page.goto(`${org.apiUrl}/dashboard${path}`);
      await page.locator('main:has(.card):not(:has([aria-busy]))').waitFor();
      const overflowing = await page
        .locator('html, .card, .table')
        .evaluateAll((boxes) =>
          boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => `${box.className} overflows`),
        );
      const found = [...overflowing, ...(await page.getByRole('alert').allInnerTexts())];
      for (const colorScheme of ['light', 'dark'] as const) {
        await page.emulateMedia({ colorScheme });
        const { violations } = await page.evaluate(
          (runOnly) => window.axe.run({ runOnly }),
          colorScheme === 'dark' ? ['color-contrast'] : undefined,
        );
        found.push(
          ...violations.map(({ id, nodes }) => `${colorScheme} ${id}: ${nodes[0].html.slice(0, 100)}`),
        );
        if (SCREENSHOTS)
          await page.screenshot({
            path: `${SCREENSHOTS}/${screen}-${colorScheme}-${100 + index}.png`,
            fullPage: true,
          });
      }
      faults.push(...found.map((fault) => `${path}: ${fault}`));
    }

    await page.getByRole('heading', { name: 'Overview' }).waitFor();
    for (const [index, path] of PATHS.entries()) await check(path, index);
    await context.clearCookies();
    await check('', PATHS.length);

    expect(faults).toEqual([]);
  },
  300_000,
);
