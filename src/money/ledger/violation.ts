import type { Queryable, Transaction } from '../../platform/db/database.js';
import type { Services } from '../services.js';
import { lockSpend, type SpendRow, saveSpend } from '../spending/store.js';
import { type WrittenEntry, writeEntry } from './records.js';

interface Blocking {
  changes: { status: 'blocked'; signature?: string; slot?: bigint };
  event: 'payment.rate_limited' | 'payment.blocked';
}

type Read = (db: Queryable) => Promise<SpendRow & { status: string }>;
type Block = (tx: Transaction, spend: SpendRow, blocking: Blocking) => Promise<unknown>;

export function blockedEvent(violation: SpendRow['violation']): Blocking['event'] {
  return violation?.rule === 'rate_limit' ? 'payment.rate_limited' : 'payment.blocked';
}

/** Answers nothing for a spend without a sequence: it has an entry, or is past the hourly cap. */
async function writeRecord(
  services: Services,
  spend: SpendRow,
  signal: AbortSignal,
): Promise<WrittenEntry | undefined> {
  if (spend.sequence === null) return undefined;
  const written = await writeEntry(services, spend, {
    name: 'violation',
    instructions: (terms) => [services.chain.program.recordPolicyViolation(terms)],
    signal,
  });
  if (written.status === 'written') return written;
  // The refusal itself must still be announced.
  services.log.error({ id: spend.id, ...written }, 'the chain refused a violation record');
  return undefined;
}

/**
 * Writes a refusal to the chain, and then has `block` change the payment or escrow, once. It is called blocked
 * only then, so that its answer and its event can name the record.
 */
export async function recordRefusal(
  services: Services,
  { read, signal }: { read: Read; signal: AbortSignal },
  block: Block,
): Promise<void> {
  const subject = await read(services.db);
  if (subject.status === 'blocked' || !subject.violation) return;
  await bookRefusal(services, read, await writeRecord(services, subject, signal), block);
}

export async function bookRefusal(
  services: Services,
  read: Read,
  written: WrittenEntry | undefined,
  block: Block,
): Promise<void> {
  const subject = await read(services.db);
  const event = blockedEvent(subject.violation);
  await services.db.transaction(async (tx) => {
    const [locked, current] = await Promise.all([lockSpend(tx, subject.id), read(tx)]);
    if (current.status === 'blocked' || current.state !== 'blocked') return;
    const spend = saveSpend(
      tx,
      locked.spend,
      written ? { record_address: written.address } : { sequence: null },
    );
    const landing = written && { signature: written.signature, slot: BigInt(written.slot) };
    await block(tx, spend, { changes: { status: 'blocked', ...landing }, event });
  });
}
