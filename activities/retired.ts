import type { Services } from '../src/money/services.js';
import { retireSweepSchedule } from '../src/platform/temporal/retire.js';

/** Only the workflows in `workflows/retired.ts` call these. */
export interface RetiredActivities {
  sweep(input: object): Promise<void>;
  noticeDeposits(input: object): Promise<{ pollSeconds: number; isRetired?: true }>;
}

export function retiredActivities(services: Services): RetiredActivities {
  return {
    sweep: () => retireSweepSchedule(services.workflows.client),
    noticeDeposits: async () => ({ pollSeconds: services.options.depositPollSeconds, isRetired: true }),
  };
}
