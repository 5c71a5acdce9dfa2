import { z } from 'zod';
import { EVENT_TYPES } from '../../contracts/schemas/event.js';
import { type EventType, eventData } from '../../contracts/schemas/event-data.js';
import { timeText } from '../../contracts/schemas/fields.js';
import { header } from './parameters.js';
import { asJson, type SchemaCollector } from './schemas.js';
import type { PlacedOperation } from './types.js';

const SIGNING_HEADERS = [
  header('webhook-id', "The event's id. It is the same at every attempt."),
  header('webhook-timestamp', "The attempt's time, in Unix seconds."),
  header(
    'webhook-signature',
    '"v1," and the base64 HMAC-SHA256 of id.timestamp.body, once for each valid secret.',
  ),
].map((parameter) => ({ ...parameter, required: true }));

function standardBody(type: EventType): z.ZodType {
  return z.object({
    id: z.string(),
    type: z.literal(type),
    timestamp: timeText,
    agent_id: z.string().nullable(),
    sequence: z.int().describe("Rises with each of the agent's events."),
    data: eventData[type],
    test: z.literal(true).optional().describe('Only in a test event.'),
  });
}

/** The requests that Purser sends to a webhook in the standard format. */
export function webhookOperations(schemas: SchemaCollector): PlacedOperation[] {
  return EVENT_TYPES.map((type) => ({
    method: 'post',
    path: type,
    operation: {
      operationId: `event.${type}`,
      summary: eventData[type].description ?? type,
      tags: ['Webhook events'],
      security: [],
      parameters: SIGNING_HEADERS,
      requestBody: { required: true, content: asJson(schemas.answer(standardBody(type))) },
      responses: {
        '2XX': { description: 'Delivered.' },
        410: { description: 'The webhook is degraded at once.' },
        default: { description: "Tried again on the webhook's schedule." },
      },
    },
  }));
}
