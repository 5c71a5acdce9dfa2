import type { Services } from '../src/services.js';

export function paidCallActivities(_services: Services): object {
  return {};
}
