import { decodeEntry, type Entry } from '../../contracts/ledger.js';
import type { PaymentRow } from '../payments/store.js';
import { againstEntry, amounts, type Mismatch, unless } from './finding.js';

/** What `entries` holds of a payment. */
export interface StoredEntry {
  /** Also true while it waits for a safe block on Base. */
  has_entry: boolean;
  entry_bytes: Buffer | null;
}

function outcomeOf({ via, state }: PaymentRow): Entry['outcome'] {
  if (!via) return 'link';
  return state === 'blocked' ? 'violation' : state === 'charged' ? 'settled' : 'refunded';
}

export function compareEntry(row: PaymentRow & StoredEntry): Mismatch[] {
  const { via, status, state, entry_index, entry_bytes } = row;
  if (entry_index === null || !entry_bytes) {
    const needsEntry = entry_index !== null || (via !== null && status !== 'pending' && state !== 'released');
    const isDue = row.has_entry && entry_index === null && !(via === 'batch' && status === 'settled');
    return unless(
      !needsEntry || isDue,
      'ledger_entry',
      `it is ${status}, but its ledger has no entry for it`,
    );
  }
  const entry = decodeEntry(entry_bytes);
  const outcome = outcomeOf(row);
  return againstEntry({
    id: [row.id, entry.paymentId],
    ledger_entry: [entry_index, entry.index],
    outcome: [outcome, entry.outcome],
    amount: amounts(row.amount, entry.amount),
    payee: [row.payee, entry.to],
    endpoint_hash: [row.endpoint_hash.toString('hex'), entry.endpointHash.toString('hex')],
    protocol: [row.protocol, entry.protocol],
    parent: [row.parent_id, entry.parentId],
    ...(outcome === 'settled' && { signature: [row.signature, entry.transferId ?? row.entry_signature] }),
  });
}
