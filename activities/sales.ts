import type { SaleOutcome } from '../src/contracts/workflows/sale.js';
import type { Waiting } from '../src/contracts/workflows/temporal.js';
import { settleSale } from '../src/money/selling/settle.js';
import type { Services } from '../src/money/services.js';
import { patiently } from './patience.js';

export interface SaleActivities {
  settleSale(input: { saleId: string }): Promise<SaleOutcome | Waiting>;
}

export function saleActivities(services: Services): SaleActivities {
  return { settleSale: ({ saleId }) => patiently((signal) => settleSale(services, saleId, signal)) };
}
