import { defaultPayloadConverter, type Payload, type PayloadConverter } from '@temporalio/workflow';

/** No signal takes a bare string, so every handler sees this as malformed. */
const UNREADABLE = 'unreadable payload';

/**
 * The SDK decodes a signal before its handler runs, and an error there fails the workflow task for ever. So a
 * payload that cannot be decoded, such as broken JSON or another SDK's protobuf, arrives as a marker instead.
 */
export const payloadConverter: PayloadConverter = {
  toPayload: (value) => defaultPayloadConverter.toPayload(value),
  fromPayload<Value>(payload: Payload): Value {
    try {
      return defaultPayloadConverter.fromPayload(payload);
    } catch {
      return UNREADABLE as Value;
    }
  },
};
