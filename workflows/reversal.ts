import { deliver } from './deliver.js';

/** A reorg has undone a payment, a transfer or a sale for good, and that is booked. */
export async function reversal({ subjectId }: { subjectId: string }): Promise<void> {
  await deliver(subjectId, { Outcome: 'reversed' });
}
