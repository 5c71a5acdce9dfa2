import { Webhook } from 'standardwebhooks';
import { dashboardTests } from '../support/browser.js';
import { newOrg } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';

const open = dashboardTests();
const MARKUP = '<script>document.title = 1</script><b>down</b>';

test('a webhook is added, tested, rotated, edited, disabled and deleted, with each secret shown once', async () => {
  const org = await newOrg(shared);
  const receiver = await startReceiver();
  const { page, dialog, press, fill, submit, complete, problemAt, sees } = await open(
    org,
    '/settings/webhooks',
  );
  async function takeSecret() {
    const secret = await dialog.locator('.copyable code').innerText();
    await dialog.getByRole('button', { name: 'Done' }).click();
    await dialog.waitFor({ state: 'hidden' });
    expect(await page.content()).not.toContain(secret);
    return secret;
  }
  async function sendTest(secret) {
    await complete('Send test', { Event: 'payment.settled' });
    await sees('Delivered');
    const { raw, headers } = receiver.requests.at(-1);
    expect(new Webhook(secret).verify(raw, headers)).toMatchObject({ type: 'payment.settled' });
    expect(headers['x-team']).toBe('a: b');
    await page.goBack();
  }

  await press('Add webhook');
  await dialog.getByLabel('All events').uncheck();
  await dialog.getByLabel('payment.settled').check();
  await dialog.getByText('Advanced').click();
  await fill({ URL: 'example.com', 'Custom headers': 'X-Team: a: b' });
  await submit();
  expect(await problemAt('URL')).toMatch(/full URL/);
  await fill({ URL: receiver.url });
  await submit();
  await sendTest(await takeSecret());
  const [webhook] = await org.all('/v1/webhooks');
  expect(webhook.events).toEqual(['payment.settled']);

  await complete('Rotate secret');
  const rotated = await takeSecret();
  await complete('Edit', { 'Description (optional)': 'Ledger' });
  await sendTest(rotated);
  expect(await org.all('/v1/webhooks')).toEqual([{ ...webhook, description: 'Ledger' }]);

  await complete('Disable');
  await sees('Disabled');
  await press('Enable');
  await sees('Active');
  await complete('Delete');
  await sees('No webhooks yet');
  await receiver.close();
});

test("a degraded webhook shows its receiver's reply as text, and is retried, skipped, re-enabled and replayed", async () => {
  const org = await newOrg(shared);
  const receiver = await startReceiver((_request, response) => response.writeHead(500).end(MARKUP));
  const webhook = await org.post('/v1/webhooks', {
    url: receiver.url,
    format: 'standard',
    events: ['wallet.created', 'wallet.funded'],
    retry_schedule: [],
  });
  await org.newWallet();
  const { page, press, complete, sees } = await open(org, `/settings/webhooks/${webhook.id}`);
  await sees('Degraded');

  await page.getByRole('link', { name: 'wallet.created' }).click();
  await sees(MARKUP);
  expect(await page.locator('main script, main b').count()).toBe(0);
  expect(await page.getByRole('link', { name: 'Open in Temporal' }).getAttribute('href')).toMatch(
    /workflows\/\w+%2F/,
  );
  await press('Retry');
  await sees('Attempt 2');
  await complete('Skip');
  await sees('Skipped');

  receiver.respond = (_request, response) => response.end();
  await page.goBack();
  await press('Re-enable');
  await page.getByRole('cell', { name: 'Delivered' }).waitFor();
  await complete('Replay');

  await eventually(() => receiver.requests.length === 5);
  expect(receiver.requests.slice(2).map(({ json }) => json.type)).toEqual([
    'wallet.funded',
    'wallet.created',
    'wallet.funded',
  ]);
  await receiver.close();
});

test("an edit keeps the events that a webhook's format has no name for, and can drop the signature's prefix", async () => {
  const org = await newOrg(shared, 0n);
  const events = ['*', 'escrow.created'];
  const { id } = await org.post('/v1/webhooks', { url: org.apiUrl, format: 'fixer', events, active: false });
  const { dialog, press, submit } = await open(org, `/settings/webhooks/${id}`);

  await press('Edit');
  await dialog.getByText('Advanced').click();
  await dialog.getByLabel('sha256=').uncheck();
  await submit();
  await dialog.waitFor({ state: 'hidden' });

  expect(await org.get(`/v1/webhooks/${id}`)).toMatchObject({ events, signature_prefix: false });
});

test("the organisation's name and default format are changed", async () => {
  const org = await newOrg(shared);
  const { complete, sees } = await open(org, '/settings/organisation');
  await sees(org.treasuryAddress);

  await complete('Edit', { Name: 'Acme', 'Default webhook format': 'FervusAI' });

  expect(await org.get('/v1/org')).toMatchObject({ name: 'Acme', default_webhook_format: 'fervus' });
});
