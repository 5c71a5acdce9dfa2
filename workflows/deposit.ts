import type { DepositInput } from '../src/contracts/workflows/wallet.js';
import { deliver } from './deliver.js';

/** A deposit was noticed and booked. */
export async function deposit({ depositId }: DepositInput): Promise<void> {
  await deliver(depositId, { Outcome: 'confirmed' });
}
