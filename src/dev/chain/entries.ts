import { SYSTEM_PROGRAM } from './addresses.js';
import type { ClockEntry } from './clock.js';
import type { Summary } from './history.js';
import type { Account } from './machine.js';

/** Raise this whenever an entry or a receipt changes shape, and go on reading every older shape. */
export const JOURNAL_FORMAT = 2;

/** An account as a transaction left it, with its data in base64. No lamports means that it is gone. */
export type Write = [address: string, lamports: number, owner: string, data: string, executable: boolean];

export interface TransactionEntry extends Summary {
  kind: 'transaction';
  messageHash: string;
  addresses: string[];
  writes: Write[];
}

/** The journal holds effects, not inputs: a restart runs nothing again, so a newer program cannot rewrite the past. */
export type Entry = { kind: 'genesis'; format: number; hash: string } | ClockEntry | TransactionEntry;

export function toWrite(address: string, account: Account | null | undefined): Write {
  if (!account) return [address, 0, SYSTEM_PROGRAM, '', false];
  return [address, account.lamports, account.owner, account.data.toString('base64'), account.executable];
}

export function fromWrite([, lamports, owner, data, executable]: Write): Account {
  return { lamports, owner, data: Buffer.from(data, 'base64'), executable };
}
