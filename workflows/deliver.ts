import type { Labels } from '../src/contracts/temporal.js';
import { label } from './step.js';

/** Sends the webhooks of the events emitted for `subjectId` so far, and sets `labels` on the workflow. */
export async function deliver(_subjectId: string, labels: Labels = {}): Promise<void> {
  if (Object.keys(labels).length > 0) label(labels);
}
