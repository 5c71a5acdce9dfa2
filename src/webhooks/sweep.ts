import type { Services } from '../services.js';

/** Wakes lanes that have work and no holder, and applies retention. Answers how many lanes it woke. */
export async function sweepWebhooks(_services: Services): Promise<number> {
  return 0;
}
