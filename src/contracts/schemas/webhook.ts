import { z } from 'zod';
import { eventType } from './event.js';
import { agentId, httpUrl, identity, reference, text, timeText, wholeNumber } from './fields.js';
import { pageQuery } from './list.js';
import { webhookFormatName } from './org.js';
import { inclusivePeriodEnd, periodStart } from './time.js';

const MAX_EVENT_NAMES = 64;
const MAX_RETRIES = 20;
const MAX_WAIT_SECONDS = 7 * 86_400;
const MAX_TIMEOUT_SECONDS = 60;
const MAX_AGENTS = 100;
const MAX_CONCURRENCY = 100;
const MAX_RATE = 1000;
const MAX_OVERLAP_SECONDS = 7 * 86_400;
export const MAX_BACKLOG_COUNTED = 10_000;

const webhookStatus = z.enum(['active', 'disabled', 'degraded']);
export type WebhookStatus = z.output<typeof webhookStatus>;

export const webhook = z
  .object({
    ...identity,
    webhook_id: z.string().describe('The same as id.'),
    url: z.string().describe('A password in it is masked.'),
    description: z.string().nullable(),
    format: webhookFormatName,
    events: z.array(z.string()).describe("In the format's own names."),
    agent_id: z.string().nullable().describe('Set if agent_ids names exactly one.'),
    agent_ids: z.array(z.string()).nullable().describe("Only these agents' events are sent."),
    status: webhookStatus,
    active: z.boolean(),
    degraded_reason: z.string().nullable(),
    health: z
      .object({
        status: z
          .enum(['healthy', 'failing'])
          .describe('"failing" while a delivery that has failed holds up others or waits to be retried.'),
        last_error: z.string().nullable().describe("Of that delivery's latest attempt."),
        failing_since: timeText.nullable().describe('When it first failed.'),
        waiting: z.int().describe('The same as backlog.'),
        oldest_waiting_at: timeText.nullable().describe('When the oldest delivery that waits was made.'),
        held_until: timeText.nullable().describe('The receiver has asked to be sent nothing before this.'),
      })
      .describe('How its deliveries are going, whatever its status.'),
    backlog: z.int().describe(`Deliveries that wait, counted up to ${MAX_BACKLOG_COUNTED}.`),
    signature_prefix: z.boolean(),
    header_names: z.array(z.string()).describe('The custom headers. Their values are never shown.'),
    retry_schedule: z.array(z.int()).describe('Seconds between attempts.'),
    timeout_seconds: z.int(),
    auto_resume: z.boolean(),
    max_concurrency: z.int().nullable().describe('The most requests at once.'),
    rate_limit: z.int().nullable().describe('The most requests in any second.'),
  })
  .meta({ id: 'Webhook' });
export type Webhook = z.output<typeof webhook>;

export const webhookWithSecret = webhook
  .extend({ signing_secret: z.string().describe('Shown only here.') })
  .meta({ id: 'WebhookWithSecret' });
export type WebhookWithSecret = z.output<typeof webhookWithSecret>;

export const updatedWebhook = webhook
  .extend({ signing_secret: z.string().optional().describe('Only when this request changed it.') })
  .meta({ id: 'UpdatedWebhook' });
export type UpdatedWebhook = z.output<typeof updatedWebhook>;

const eventNames = z
  .array(text(100))
  .min(1, 'must name at least one event, or "*" for all')
  .max(MAX_EVENT_NAMES, `must hold at most ${MAX_EVENT_NAMES} names`)
  .meta({ examples: [['payment.settled', 'payment.blocked']] });

const secret = text(256)
  .min(1, 'must not be empty; leave it out to have one made')
  .refine(
    (value) => value === value.trim() && !/\p{Cc}/u.test(value),
    'must have no control characters and no space at either end',
  );

/** `null` gives a setting back to the format's default, and lifts the agent filter. */
export const createWebhook = z.strictObject({
  // A URL parser drops tabs and line breaks in silence, which would hide a paste gone wrong.
  url: httpUrl.refine((url) => !/[\s\p{Cc}\p{Cf}]/u.test(url), 'must hold no spaces or invisible characters'),
  events: eventNames,
  secret: secret.nullish(),
  format: webhookFormatName.nullish(),
  description: text(500).nullish(),
  agent_id: agentId.nullish().describe("Only this agent's events. The agent need not exist yet."),
  agentId: agentId.nullish().describe('Another name for agent_id.'),
  agent_ids: z
    .array(agentId)
    .min(1, 'must name at least one agent; null stands for all')
    .max(MAX_AGENTS, `must name at most ${MAX_AGENTS} agents`)
    .nullish()
    .describe("Only these agents' events, in place of agent_id."),
  max_concurrency: wholeNumber(1, MAX_CONCURRENCY)
    .nullish()
    .describe('The most requests at once, over all workers.'),
  rate_limit: wholeNumber(1, MAX_RATE)
    .nullish()
    .describe('The most requests in any second, over all workers.'),
  active: z.boolean().optional(),
  signature_prefix: z
    .boolean()
    .optional()
    .describe("False leaves the format's optional_prefix out of the signature."),
  headers: z.record(z.string(), z.string()).nullish(),
  retry_schedule: z
    .array(wholeNumber(1, MAX_WAIT_SECONDS))
    .max(MAX_RETRIES, `must hold at most ${MAX_RETRIES} waits`)
    .nullish()
    .describe('Seconds between attempts.'),
  timeout_seconds: wholeNumber(1, MAX_TIMEOUT_SECONDS).nullish(),
  auto_resume: z.boolean().nullish(),
});
export type NewWebhook = z.output<typeof createWebhook>;

/** Under `/api`, where the path implies the format, `events` left out means all of it. */
export const createHostedWebhook = createWebhook.extend({ events: eventNames.default(['*']) });

const overlapSeconds = wholeNumber(0, MAX_OVERLAP_SECONDS)
  .nullish()
  .describe('How long the replaced secret signs too. Only the standard format can; a day, if left out.');

export const updateWebhook = createWebhook
  .partial()
  .extend({ rotate_secret: z.boolean().optional(), overlap_seconds: overlapSeconds });
export type WebhookChanges = z.output<typeof updateWebhook>;

export const listWebhooks = pageQuery.extend({
  status: webhookStatus.optional(),
  agent_id: reference.optional(),
});

export const rotateSecret = z.strictObject({ secret: secret.nullish(), overlap_seconds: overlapSeconds });

export const testWebhook = z.strictObject({
  type: text(100).nullish().describe('An event\'s name. "ping", if left out.'),
});

export const testWebhookById = testWebhook.extend({ webhookId: reference });

export const replayWebhook = z
  .strictObject({
    since: periodStart.describe('Events at or after this time.'),
    until: inclusivePeriodEnd.nullish().describe('Only events at or before this time.'),
  })
  .refine(({ since, until }) => !until || since <= until, {
    path: ['until'],
    error: 'must not be before since',
  });

export const replay = z
  .object({ webhook_id: z.string(), queued: z.int().describe('How many deliveries were added.') })
  .meta({ id: 'Replay' });
export type Replay = z.output<typeof replay>;

export const webhookFormat = z
  .object({
    name: webhookFormatName,
    events: z.array(z.object({ name: z.string(), types: z.array(eventType) })),
    retry_schedule: z.array(z.int()),
    timeout_seconds: z.int(),
    auto_resume: z.boolean(),
    optional_prefix: z
      .string()
      .nullable()
      .describe('What "signature_prefix": false leaves out of the signature.'),
    rotation_overlap_seconds: z.int().describe('How long the secret before a rotation signs too.'),
  })
  .meta({ id: 'WebhookFormat' });
export type WebhookFormat = z.output<typeof webhookFormat>;
