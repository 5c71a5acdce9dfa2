import type { Services } from '../src/services.js';

export function saleActivities(_services: Services): object {
  return {};
}
