import type { Services } from '../src/services.js';

export function webhookActivities(_services: Services): Record<string, never> {
  return {};
}
