import type { ExportActivities } from '../activities/exports.js';
import type { ExportInput } from '../src/contracts/workflows/export.js';
import { deliver } from './deliver.js';
import { slowSteps } from './step.js';

const slowStep = slowSteps<ExportActivities>();

export async function paymentExport({ exportId }: ExportInput): Promise<void> {
  await slowStep('Write the file', 'writeExport', { exportId });
  await deliver(exportId, { Outcome: 'ready' });
}
