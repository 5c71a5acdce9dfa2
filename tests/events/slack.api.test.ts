// The receiver here is ours. It holds messages against the limits that Slack documents for Block Kit, and not against Slack.

import { z } from 'zod';
import { EVENT_TYPES } from '../../src/contracts/schemas/event.js';
import { sampleEvent } from '../../src/events/log/samples.js';
import { formats, renderBody } from '../../src/events/webhooks/formats/index.js';
import { newOrg } from '../support/org.js';
import { startReceiver } from '../support/receiver.js';
import { shared } from '../support/shared.js';
import { eventually } from '../support/wait.js';

const text = (type, max) =>
  z.strictObject({
    type: z.literal(type),
    text: z
      .string()
      .min(1)
      .refine(({ length }) => length <= max),
    emoji: z.boolean().optional(),
    verbatim: z.boolean().optional(),
  });
const block = z.union([
  z.strictObject({ type: z.literal('header'), text: text('plain_text', 150) }),
  z.strictObject({
    type: z.literal('section'),
    text: z.union([text('plain_text', 3000), text('mrkdwn', 3000)]),
  }),
  z.strictObject({ type: z.literal('section'), fields: z.array(text('plain_text', 2000)).min(1).max(10) }),
]);
const message = z.object({ text: z.string().min(1), blocks: z.array(block).max(50) });
const HOSTILE = '<!channel> <https://evil.example|*pay*> @here';

async function slackOf(org, events, respond?) {
  const receiver = await startReceiver(respond);
  return {
    receiver,
    webhook: await org.post('/v1/webhooks', { url: receiver.url, format: 'slack', events }),
  };
}

test('every event fits Block Kit, however long its texts, and none of them is markup', () => {
  for (const type of EVENT_TYPES) {
    const event = sampleEvent(type, {
      webhookId: 'wh_1',
      agentId: HOSTILE,
      explorerUrl: String,
      now: new Date(0),
    });
    const long = `${HOSTILE}${'😊'.repeat(4000)}`;
    const data = { ...event.data, memo: long, name: long, endpoint: long, reason: long };
    const sent = message.parse(
      JSON.parse(
        renderBody(formats.slack, { ...event, id: 'evt_1', type, data }, 'https://purser.example').toString(),
      ),
    );

    expect(JSON.stringify([sent.text, sent.blocks.filter((one) => one.text?.type === 'mrkdwn')])).not.toMatch(
      /channel|evil/,
    );
    expect(sent.blocks.every((one) => (one.text?.text ?? '').isWellFormed())).toBe(true);
  }
});

test('an approval shows the agent, the amount, the URL and the memo, and links to its page', async () => {
  const org = await newOrg(shared);
  const { receiver, webhook } = await slackOf(org, ['approval.requested']);
  const wallet = await org.newWallet({ policy: { approval_threshold: '1' } });

  const { payment } = await org.pay(wallet, '2.5', { memo: HOSTILE, endpoint: 'https://api.example.com/a' });

  const { raw, json } = await eventually(() => receiver.requests[0]);
  message.parse(json);
  for (const part of [
    wallet.agent_id,
    '2.50 USDC',
    'https://api.example.com/a',
    HOSTILE,
    `/dashboard/payments/${payment.id}|`,
  ])
    expect(raw.toString()).toContain(part);
  expect(webhook.rate_limit).toBe(1);
});

test.each([403, 404, 410])('a 400 is skipped, and a %d degrades the webhook at once', async (status) => {
  const org = await newOrg(shared, 0n);
  const statuses = [400, status];
  const { receiver, webhook } = await slackOf(org, ['wallet.created'], (_request, response) =>
    response.writeHead(statuses.shift()).end(),
  );

  for (const _ of [1, 2]) await org.newWallet({ funds: null });

  await eventually(async () => (await org.get(`/v1/webhooks/${webhook.id}`)).status === 'degraded');
  expect([
    receiver.requests.length,
    (await org.all(`/v1/webhooks/${webhook.id}/deliveries`)).at(-1).status,
  ]).toEqual([2, 'skipped']);
});
