import { forgetOldIdempotencyKeys } from '../src/http/idempotency.js';
import type { Services } from '../src/services.js';
import { keepWatchingDeposits } from '../src/temporal/background.js';
import { sweepWebhooks } from '../src/webhooks/sweep.js';

export interface SweepActivities {
  sweep(input: object): Promise<{ workflowsStarted: number; lanesWoken: number }>;
}

export function sweepActivities(services: Services): SweepActivities {
  return {
    async sweep() {
      const workflowsStarted = await services.workflows.startOrphans();
      const lanesWoken = await sweepWebhooks(services);
      await keepWatchingDeposits(services.workflows.client);
      await forgetOldIdempotencyKeys(services.db);
      return { workflowsStarted, lanesWoken };
    },
  };
}
