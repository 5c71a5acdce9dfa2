import { cancellationSignal } from '@temporalio/activity';
import type { SaleOutcome } from '../src/contracts/workflows/sale.js';
import { settleSale } from '../src/money/sales/settle.js';
import type { Services } from '../src/money/services.js';

export interface SaleActivities {
  settleSale(input: { saleId: string }): Promise<SaleOutcome>;
}

export function saleActivities(services: Services): SaleActivities {
  return { settleSale: ({ saleId }) => settleSale(services, saleId, cancellationSignal()) };
}
