import pLimit from 'p-limit';

const inTurn = pLimit(2);

/** Builds an answer that can take tens of megabytes of memory. A process builds two at a time, and the others wait. */
export function buildLargeAnswer<Answer>(build: () => Promise<Answer>): Promise<Answer> {
  return inTurn(build);
}
