import bs58 from 'bs58';
import { MalformedTransaction, Reader, unreadable } from './wire-reader.js';

export interface Instruction {
  programIdIndex: number;
  accounts: number[];
  data: Buffer;
}

export interface TableLookup {
  accountKey: string;
  writableIndexes: number[];
  readonlyIndexes: number[];
}

/** What version 1 has in place of Compute Budget instructions. A limit that is left out is zero. */
export interface TransactionConfig {
  /** In lamports, for the whole transaction. */
  priorityFee: bigint | null;
  computeUnitLimit: number | null;
  loadedAccountsDataSizeLimit: number | null;
  heapSize: number | null;
}

export interface Message {
  bytes: Buffer;
  version: 'legacy' | 0 | 1;
  header: {
    numRequiredSignatures: number;
    numReadonlySignedAccounts: number;
    numReadonlyUnsignedAccounts: number;
  };
  keys: Buffer[];
  blockhash: Buffer;
  instructions: Instruction[];
  /** Only version 0 has any. */
  lookups: TableLookup[];
  /** Only version 1 has one. */
  config?: TransactionConfig;
}

type Body = Omit<Message, 'bytes' | 'version' | 'header'>;

const VERSION_0_PREFIX = 0x80;
export const VERSION_1_PREFIX = 0x81;

const MAX_ACCOUNT_INDEXES = 256;
const CONFIG_BITS = { priorityFee: 0b11, computeUnitLimit: 0b100, dataSizeLimit: 0b1000, heapSize: 0b10000 };
const KNOWN_CONFIG_BITS = 0b11111;
const VERSION_1_MAX = { signatures: 12, keys: 64, instructions: 64 };
const HEAP_BYTES = { min: 32 * 1024, max: 256 * 1024, step: 1024 };

/** Decodes and checks the message at the front of `bytes`. */
export function decodeMessage(bytes: Buffer): Message {
  const reader = new Reader(bytes);
  const first = reader.byte();
  const version = versionOf(first);
  const header = {
    numRequiredSignatures: version === 'legacy' ? first : reader.byte(),
    numReadonlySignedAccounts: reader.byte(),
    numReadonlyUnsignedAccounts: reader.byte(),
  };
  const body = version === 1 ? readVersion1Body(reader) : readBody(reader, version);
  const message = { bytes: reader.consumed(), version, header, ...body };
  if (!isSanitary(message) || (version === 1 && !fitsVersion1(message))) throw unsanitary();
  return message;
}

export function unsanitary(): MalformedTransaction {
  return new MalformedTransaction(
    'invalid transaction: Transaction failed to sanitize accounts offsets correctly',
  );
}

function versionOf(firstByte: number): Message['version'] {
  if (firstByte < VERSION_0_PREFIX) return 'legacy';
  if (firstByte === VERSION_0_PREFIX) return 0;
  if (firstByte === VERSION_1_PREFIX) return 1;
  throw unreadable('unsupported message version');
}

function readBody(reader: Reader, version: 'legacy' | 0): Body {
  const keys = reader.list(() => reader.take(32));
  const blockhash = reader.take(32);
  const instructions = reader.list(() => ({
    programIdIndex: reader.byte(),
    accounts: [...reader.sized()],
    data: reader.sized(),
  }));
  const readLookup = (): TableLookup => ({
    accountKey: bs58.encode(reader.take(32)),
    writableIndexes: [...reader.sized()],
    readonlyIndexes: [...reader.sized()],
  });
  return { keys, blockhash, instructions, lookups: version === 0 ? reader.list(readLookup) : [] };
}

function readVersion1Body(reader: Reader): Body {
  const mask = reader.take(4).readUInt32LE();
  const blockhash = reader.take(32);
  const instructionCount = reader.byte();
  const keys = reader.list(() => reader.take(32), reader.byte());
  const config = readConfig(reader, mask);
  const instructions = reader
    .list(() => reader.take(4), instructionCount)
    .map((head) => ({
      programIdIndex: head.readUInt8(0),
      accounts: [...reader.take(head.readUInt8(1))],
      data: reader.take(head.readUInt16LE(2)),
    }));
  return { keys, blockhash, instructions, lookups: [], config };
}

function readConfig(reader: Reader, mask: number): TransactionConfig {
  const feeBits = mask & CONFIG_BITS.priorityFee;
  if (mask > KNOWN_CONFIG_BITS || (feeBits !== 0 && feeBits !== CONFIG_BITS.priorityFee)) {
    throw unreadable('invalid transaction config mask');
  }
  const u32 = (bit: number): number | null => (mask & bit ? reader.take(4).readUInt32LE() : null);
  return {
    priorityFee: feeBits ? reader.take(8).readBigUInt64LE() : null,
    computeUnitLimit: u32(CONFIG_BITS.computeUnitLimit),
    loadedAccountsDataSizeLimit: u32(CONFIG_BITS.dataSizeLimit),
    heapSize: u32(CONFIG_BITS.heapSize),
  };
}

function isSanitary({ header, keys, instructions, lookups }: Message): boolean {
  const loaded = lookups.map((lookup) => lookup.writableIndexes.length + lookup.readonlyIndexes.length);
  const total = loaded.reduce((sum, count) => sum + count, keys.length);
  const isInRange = ({ programIdIndex, accounts }: Instruction): boolean =>
    programIdIndex > 0 && programIdIndex < keys.length && accounts.every((index) => index < total);
  return (
    header.numRequiredSignatures + header.numReadonlyUnsignedAccounts <= keys.length &&
    header.numReadonlySignedAccounts < header.numRequiredSignatures &&
    !loaded.includes(0) &&
    total <= MAX_ACCOUNT_INDEXES &&
    instructions.every(isInRange)
  );
}

function fitsVersion1({ header, keys, instructions, config }: Message): boolean {
  const heapSize = config?.heapSize ?? HEAP_BYTES.min;
  return (
    header.numRequiredSignatures <= VERSION_1_MAX.signatures &&
    instructions.length <= VERSION_1_MAX.instructions &&
    keys.length <= VERSION_1_MAX.keys &&
    new Set(keys.map((key) => key.toString('latin1'))).size === keys.length &&
    heapSize % HEAP_BYTES.step === 0 &&
    heapSize >= HEAP_BYTES.min &&
    heapSize <= HEAP_BYTES.max
  );
}
