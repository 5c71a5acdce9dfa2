import { proxyActivities } from '@temporalio/workflow';

const { nothing } = proxyActivities<{ nothing(): Promise<void> }>({ startToCloseTimeout: '1 minute' });

export async function threeEmptyActivities(): Promise<void> {
  await nothing();
  await nothing();
  await nothing();
}
