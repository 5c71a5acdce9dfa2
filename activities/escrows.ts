import type { Services } from '../src/services.js';

export function escrowActivities(_services: Services): object {
  return {};
}
