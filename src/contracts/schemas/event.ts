import { z } from 'zod';
import { type EventData, type EventType, eventData } from './event-data.js';
import { agentId, identity, reference } from './fields.js';
import { pageQuery } from './list.js';
import { inclusivePeriodEnd, periodStart } from './time.js';

export const EVENT_TYPES = Object.keys(eventData) as EventType[];
export const eventType = z.enum(EVENT_TYPES);

const eventHead = z.object({
  ...identity,
  agent_id: z.string().nullable().describe('Null for an event of the organisation as a whole.'),
  wallet_id: z.string().nullable(),
  sequence: z.int().describe("Rises by one with each of the agent's events. 0 in a test event."),
  chain: z.string().describe('The CAIP-2 id of the network in `data`, or else of the default one.'),
  test: z.boolean(),
});

/** An event of the log or the stream. It holds all that any webhook format renders. */
export type PurserEvent<Type extends EventType = EventType> = {
  [Each in Type]: z.output<typeof eventHead> & { type: Each; data: EventData<Each> };
}[Type];

export const purserEvent = z
  .union(EVENT_TYPES.map((type) => eventHead.extend({ type: z.literal(type), data: eventData[type] })))
  .meta({ id: 'Event' }) as z.ZodType as z.ZodType<PurserEvent>;

const eventFilter = { agent_id: reference.optional(), type: eventType.optional() };

export const listEvents = pageQuery.extend({
  ...eventFilter,
  since: periodStart.optional().describe('Only events at or after this time.'),
  until: inclusivePeriodEnd.optional().describe('Only events at or before this time.'),
});

export const streamEvents = z.strictObject({
  ...eventFilter,
  include_tests: z
    .enum(['true', 'false'])
    .optional()
    .describe('Also the test events of POST /v1/events/trigger.'),
  last_event_id: reference.optional().describe('For clients that cannot send the header Last-Event-ID.'),
});

export const triggerEvent = z.strictObject({
  type: eventType.describe('The event to imitate.'),
  agent_id: agentId.nullish().describe('The agent that it names: "test-agent" unless given.'),
});
