import type { Message } from './message.js';
import type { Receipt } from './receipt.js';

const UNITS = { signature: 720, writeLock: 300, loadedPage: 8 };
const DATA_BYTES_PER_UNIT = 4;
const PAGE_BYTES = 32 * 1024;

/** How much of a block's room a transaction took, by Agave's cost model. Format 1 of the journal cannot tell. */
export function costUnits({ header, keys, instructions }: Message, receipt: Receipt): number | undefined {
  if (receipt.loadedBytes === undefined) return undefined;
  const readOnly = header.numReadonlySignedAccounts + header.numReadonlyUnsignedAccounts;
  const writeLocks = keys.length - readOnly + receipt.loaded.writable.length;
  const dataBytes = instructions.reduce((sum, { data }) => sum + data.length, 0);
  return (
    header.numRequiredSignatures * UNITS.signature +
    writeLocks * UNITS.writeLock +
    Math.floor(dataBytes / DATA_BYTES_PER_UNIT) +
    Math.ceil(receipt.loadedBytes / PAGE_BYTES) * UNITS.loadedPage +
    receipt.unitsConsumed
  );
}
