import type { Services } from '../src/services.js';

export function exportActivities(_services: Services): object {
  return {};
}
