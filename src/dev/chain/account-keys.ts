import { LOOKUP_TABLE_PROGRAM } from './addresses.js';
import { addressOf } from './base58.js';
import type { Machine } from './machine.js';
import type { Message } from './message.js';
import { MalformedTransaction } from './wire-reader.js';

export interface AccountKey {
  pubkey: string;
  signer: boolean;
  writable: boolean;
  source: 'transaction' | 'lookupTable';
}

export interface LoadedAddresses {
  writable: string[];
  readonly: string[];
}

const TABLE_HEADER_BYTES = 56;

/** The addresses that a message takes from lookup tables, as the tables stand now. */
export function loadAddresses({ lookups }: Message, machine: Machine): LoadedAddresses {
  const load = (tableAddress: string, indexes: number[]): string[] => {
    const table = machine.account(tableAddress);
    if (!table) {
      throw new MalformedTransaction(
        "invalid transaction: Transaction loads an address table account that doesn't exist",
      );
    }
    if (table.owner !== LOOKUP_TABLE_PROGRAM) {
      throw new MalformedTransaction(
        'invalid transaction: Transaction loads an address table account with an invalid owner',
      );
    }
    return indexes.map((index) => {
      const start = TABLE_HEADER_BYTES + index * 32;
      if (start + 32 <= table.data.length) return addressOf(table.data.subarray(start, start + 32));
      throw new MalformedTransaction(
        'invalid transaction: Transaction address table lookup uses an invalid index',
      );
    });
  };
  return {
    writable: lookups.flatMap((lookup) => load(lookup.accountKey, lookup.writableIndexes)),
    readonly: lookups.flatMap((lookup) => load(lookup.accountKey, lookup.readonlyIndexes)),
  };
}

/** Every account of a message, in the order that its instructions index. */
export function accountKeys({ header, keys }: Message, loaded: LoadedAddresses): AccountKey[] {
  const own = keys.map((key, index): AccountKey => {
    const signer = index < header.numRequiredSignatures;
    const firstReadOnly = signer
      ? header.numRequiredSignatures - header.numReadonlySignedAccounts
      : keys.length - header.numReadonlyUnsignedAccounts;
    return { pubkey: addressOf(key), signer, writable: index < firstReadOnly, source: 'transaction' };
  });
  const fromTable = (pubkey: string, writable: boolean): AccountKey => ({
    pubkey,
    signer: false,
    writable,
    source: 'lookupTable',
  });
  return [
    ...own,
    ...loaded.writable.map((pubkey) => fromTable(pubkey, true)),
    ...loaded.readonly.map((pubkey) => fromTable(pubkey, false)),
  ];
}
