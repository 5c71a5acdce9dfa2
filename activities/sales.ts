import { cancellationSignal } from '@temporalio/activity';
import type { SaleOutcome } from '../src/contracts/sale.js';
import { settleSale } from '../src/sales/settle.js';
import type { Services } from '../src/services.js';

export interface SaleActivities {
  settleSale(input: { saleId: string }): Promise<SaleOutcome>;
}

export function saleActivities(services: Services): SaleActivities {
  return { settleSale: ({ saleId }) => settleSale(services, saleId, cancellationSignal()) };
}
