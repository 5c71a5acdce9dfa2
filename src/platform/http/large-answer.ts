import pLimit from 'p-limit';
import { ApiError, tooManyRequests } from '../errors.js';
import { quota } from '../quota.js';
import type { Call } from './route.js';

/** For one key, in one API process. */
const MAX_AWAITED = 1000;

const inTurn = pLimit(2);
const withinQueue = quota(MAX_AWAITED, () => {
  const message = `One key may wait for ${MAX_AWAITED} trees and JSON statements. Ask again when another is answered.`;
  return tooManyRequests(message);
});

/** Builds an answer that can take tens of megabytes of memory. A process builds two at a time, and the others wait. */
export function buildLargeAnswer<Answer>(
  { caller, response }: Pick<Call, 'caller' | 'response'>,
  build: () => Promise<Answer>,
): Promise<Answer> {
  return withinQueue(caller.keyId, 1, () =>
    inTurn(() => {
      if (response.closed) throw new ApiError(503, 'unavailable', 'The client left before its turn.');
      return build();
    }),
  );
}
