import type { Failure } from '../../contracts/schemas/fields.js';
import type { Offer } from '../../protocols/buying.js';
import type { Services } from '../services.js';

/** Nothing checks the payees when the seller collects, so before the signing is the last moment to. */
export async function unfitPayee({ network }: Services, { legs }: Offer): Promise<Failure | undefined> {
  const payees = await Promise.all(
    legs.map(async ({ to }) => ({ to, ...(await network.readPayee(to, true)) })),
  );
  const unfit = payees.find(({ problem }) => problem);
  return (
    unfit && {
      code: 'invalid_payee',
      message: `The seller's payee ${unfit.to} ${unfit.problem}. Nothing moved.`,
    }
  );
}
