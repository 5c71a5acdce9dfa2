// An operator on call, in Temporal's real UI. PURSER_TEST_PICTURES names a folder for pictures of its pages.

import { join } from 'node:path';
import { dashboardTests } from '../support/browser.js';
import { twoAgents } from '../support/escrow.js';
import { newOrg } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { startStack } from '../support/stack.js';
import { historyText } from '../support/temporal.js';
import { eventually } from '../support/wait.js';
import { answer } from './answers.js';

const stack = await startStack({ settings: { PURSER_PUBLIC_URL: 'https://purser.example.com' } });
const open = dashboardTests();
afterAll(() => stack.stop());

const { client } = stack.services.workflows;
const workflows = `${stack.temporalUiUrl}/namespaces/${stack.temporalNamespace}/workflows`;

/** Searches as the manual says, and opens the details of the workflow of that id. */
async function operator(query: string, workflowId: string) {
  await eventually(
    async () => (await client.workflow.count(`${query} AND WorkflowId = "${workflowId}"`)).count > 0,
  );
  const url = `${workflows}?query=${encodeURIComponent(query)}`;
  const { page, faults } = await open({ apiUrl: stack.temporalUiUrl }, '', {
    url,
    viewport: { width: 1200, height: 900 },
  });
  // Only Purser's own pages answer for their faults.
  faults.push = () => 0;
  await page.getByRole('link', { name: workflowId, exact: true }).click();

  async function details(name: string) {
    await page.getByRole('tab', { name: 'User Metadata' }).click();
    const shown = page.frameLocator('iframe').last().locator('body');
    await shown.getByText(/as of/).first().waitFor();
    if (process.env.PURSER_TEST_PICTURES)
      await page.screenshot({ path: join(process.env.PURSER_TEST_PICTURES, `${name}.png`) });
    return shown;
  }

  async function send(signal: string) {
    await page.getByRole('button', { name: 'More Actions' }).click();
    await page.getByRole('menuitem', { name: 'Send a Signal' }).click();
    const dialog = page.getByRole('dialog');
    await dialog.getByTestId('signal-select-button').click();
    await page.getByRole('option', { name: new RegExp(`^${signal}`) }).click();
    await dialog.getByRole('button', { name: 'Submit' }).click();
  }
  return { page, details, send };
}

async function failingWebhook(retry_schedule: number[]) {
  const org = await newOrg(stack);
  const receiver = await startReceiver(({ path, headers }, response) =>
    response.writeHead(500).end(`The database is down. <b>[POST](${path})</b> \`${headers['x-token']}\``),
  );
  const url = `${receiver.url}/hooks/s3cret-path?key=s3cret-query`;
  const settings = {
    url,
    events: ['payment.settled'],
    format: 'standard',
    headers: { 'x-token': 's3cret-header' },
    retry_schedule,
  };
  return { org, receiver, webhook: await org.post('/v1/webhooks', settings), wallet: await org.newWallet() };
}

test("an operator goes from an event's id to the delivery that blocks it, reads why, and sends retry", async () => {
  const { org, receiver, webhook, wallet } = await failingWebhook([3600]);
  await org.pay(wallet, '1');
  const blocker = await eventually(async () =>
    (await org.all('/v1/deliveries')).find(({ attempt_count }) => attempt_count === 1),
  );
  await org.pay(wallet, '2');
  const { payment } = await org.pay(wallet, '3');
  const [event] = (await org.get('/v1/events?type=payment.settled')).data;
  await client.workflow.getHandle(blocker.workflow_id).signal('wake');

  const { page, details, send } = await operator(`EventId = "${event.id}"`, payment.workflow_id);
  const ofPayment = await details('payment');
  expect(await ofPayment.innerText()).toContain(
    `payment.settled to ${webhook.id}: queued behind ${blocker.id}`,
  );
  await page.goto(
    new URL(await ofPayment.getByRole('link', { name: blocker.workflow_id }).getAttribute('href'), workflows)
      .href,
  );
  const ofDelivery = await details('delivery');
  expect(await ofDelivery.innerText()).toMatch(
    /payment.settled for 127.0.0.1. Attempt 1 failed.*The database is down. <b>.*behind it: 2/s,
  );
  expect(await ofDelivery.getByRole('link').getAttribute('href')).toBe(
    `https://purser.example.com/dashboard/settings/webhooks/deliveries/${blocker.id}`,
  );
  expect(await historyText(client, blocker.workflow_id)).not.toContain('s3cret');

  receiver.respond = answer(200);
  await send('retry');

  expect((await receiver.arrived('payment.settled', 3)).map(({ data }) => data.amount)).toEqual([
    '1.00',
    '2.00',
    '3.00',
  ]);
});

test("a degraded webhook's workflow tells its cause, answers Cancel and a mistyped signal, and resumes", async () => {
  const { org, receiver, webhook, wallet } = await failingWebhook([]);
  await org.pay(wallet, '1');
  const workflow = client.workflow.getHandle(`webhook/${webhook.id}/degraded-1`);
  await eventually(() => workflow.signal('reusme').then(() => true));
  await workflow.cancel();

  const { details, send } = await operator(
    `WebhookId = "${webhook.id}" AND ExecutionStatus = "Running"`,
    workflow.workflowId,
  );
  const text = await (await details('degraded')).innerText();
  expect(text).toMatch(/the last with HTTP 500. The next probe is at.*reusme was heard.*resume: Resumes/s);
  expect(text).toContain('Cancel was heard');

  receiver.respond = answer(200);
  await send('resume');

  await eventually(async () => (await org.get(`/v1/webhooks/${webhook.id}`)).backlog === 0);
  expect((await org.get(`/v1/activity?subject_id=${webhook.id}`)).data[0]).toMatchObject({
    action: 'webhooks.resume',
    actor: { type: 'signal' },
  });
});

test('every signal, query and Update of an escrow and of a waiting payment carries its description', async () => {
  const org = await newOrg(stack);
  const { lock, sender } = await twoAgents(org, { approval_threshold: '20' });
  const subjects = [await lock(), (await org.pay(sender, '20')).payment];

  for (const { workflow_id } of subjects) {
    const { definition } = await client.workflow.getHandle(workflow_id).query('__temporal_workflow_metadata');
    const all = [definition.signalDefinitions, definition.queryDefinitions, definition.updateDefinitions]
      .flat()
      .filter(Boolean);
    expect(all.map(({ name }) => name)).toContain('approve');
    expect(all.filter(({ description }) => !description)).toEqual([]);
  }
});
