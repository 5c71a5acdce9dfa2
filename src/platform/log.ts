import { type DestinationStream, type Logger, pino } from 'pino';
import { describeError, withoutUrls } from './errors.js';

export type Log = Logger;

/** Libraries hang requests and their URLs on errors, so only the message and the stack are kept. */
function serializeError(error: unknown): { message: string; stack?: string } {
  const stack = error instanceof Error && error.stack ? withoutUrls(error.stack) : undefined;
  return { message: describeError(error), stack };
}

/** JSON lines. Pass an error as the field `err`. */
export function createLog(level: string, destination?: DestinationStream): Log {
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { err: serializeError },
    },
    destination,
  );
}
