import type { Failure } from '../../contracts/schemas/fields.js';
import type { Transaction } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import type { OnVerdict } from './admit.js';
import type { SpendRow } from './store.js';

interface Change {
  changes: { status: 'pending' | 'awaiting_approval' | 'failed'; failure?: Failure };
  event?: 'approval.requested' | 'payment.failed';
}

type Transition = (services: Services, tx: Transaction, spend: SpendRow, change: Change) => Promise<unknown>;

/** A spend that is blocked stays `pending` until its violation is on the chain. */
function changeFor({ state, approval }: SpendRow, failure: Failure | undefined): Change | undefined {
  if (failure) return { changes: { status: 'failed', failure }, event: 'payment.failed' };
  if (state === 'awaiting_approval') return { changes: { status: state }, event: 'approval.requested' };
  return approval ? { changes: { status: 'pending' } } : undefined;
}

/** Payments and escrows follow a verdict alike, each by its own `transition`. */
export function followVerdict(services: Services, transition: Transition): OnVerdict {
  return async (tx, { spend }, failure) => {
    const change = changeFor(spend, failure);
    if (change) await transition(services, tx, spend, change);
  };
}
