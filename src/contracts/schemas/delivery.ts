import { z } from 'zod';
import { eventType, purserEvent } from './event.js';
import { identity, reference, timeText } from './fields.js';
import { pageQuery } from './list.js';
import { inclusivePeriodEnd, periodStart } from './time.js';

export const deliveryStatus = z.enum(['pending', 'delivered', 'failed', 'skipped']);
export type DeliveryStatus = z.output<typeof deliveryStatus>;

const attempt = z
  .object({
    created_at: timeText,
    status_code: z.int().nullable(),
    error: z.string().nullable().describe('Null if the attempt succeeded.'),
    duration_ms: z.int(),
    request_headers: z
      .record(z.string(), z.string())
      .nullable()
      .describe('As sent, with the values of custom headers masked. Null if they were not kept.'),
    response_body: z.string().nullable().describe('The start of the reply, as text.'),
  })
  .meta({ id: 'Attempt' });
export type Attempt = z.output<typeof attempt>;

export const delivery = z
  .object({
    ...identity,
    webhook_id: z.string(),
    event_id: z.string(),
    event_type: eventType,
    agent_id: z.string().nullable(),
    test: z.boolean(),
    status: deliveryStatus.describe('"failed" once no attempt is left. Resuming the webhook sends it again.'),
    attempt_count: z.int(),
    attempts: z.array(attempt).describe('Oldest first.'),
    next_attempt_at: timeText.nullable(),
    workflow_id: z.string().nullable().describe('The workflow that sent it, or that it waits for.'),
  })
  .meta({ id: 'Delivery' });
export type Delivery = z.output<typeof delivery>;

export const deliveryWithBody = delivery
  .extend({ body: z.string().nullable().describe('The bytes sent. Null before the first attempt.') })
  .meta({ id: 'DeliveryWithBody' });
export type DeliveryWithBody = z.output<typeof deliveryWithBody>;

export const eventWithDeliveries = z
  .object({
    event: purserEvent.describe('The event.'),
    deliveries: z.array(delivery).describe('One for each webhook that subscribes to it.'),
  })
  .meta({ id: 'EventWithDeliveries' });
export type EventWithDeliveries = z.output<typeof eventWithDeliveries>;

export const eventHistory = z
  .object({ data: z.array(eventWithDeliveries).describe('Oldest first, as far as retention has kept them.') })
  .meta({ id: 'EventHistory' });
export type EventHistory = z.output<typeof eventHistory>;

export const listDeliveries = pageQuery.extend({
  status: deliveryStatus.optional(),
  event_id: reference.optional(),
  retrying: z
    .enum(['true'])
    .optional()
    .describe('Only those that have failed and still wait. Each holds up those behind it.'),
  agent_id: reference.optional().describe("Only those of this agent's events, without tests."),
  since: periodStart.optional().describe('Only deliveries made at or after this time.'),
  until: inclusivePeriodEnd.optional().describe('Only deliveries made at or before this time.'),
});
