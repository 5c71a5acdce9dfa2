import { cancellationSignal } from '@temporalio/activity';
import type { ExportInput } from '../src/contracts/workflows/export.js';
import { writeExport } from '../src/money/reports/exports/write.js';
import type { Services } from '../src/money/services.js';

export interface ExportActivities {
  writeExport(input: ExportInput): Promise<{ rows: number | null }>;
}

export function exportActivities(services: Services): ExportActivities {
  return {
    writeExport: async ({ exportId }) => ({
      rows: await writeExport(services, exportId, cancellationSignal()),
    }),
  };
}
