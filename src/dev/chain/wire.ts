import { createPublicKey, verify } from 'node:crypto';
import bs58 from 'bs58';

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

export interface Message {
  bytes: Buffer;
  version: 'legacy' | 0;
  header: {
    numRequiredSignatures: number;
    numReadonlySignedAccounts: number;
    numReadonlyUnsignedAccounts: number;
  };
  keys: Buffer[];
  blockhash: Buffer;
  instructions: Instruction[];
  lookups: TableLookup[];
}

export interface WireTransaction {
  bytes: Buffer;
  signatures: Buffer[];
  message: Message;
}

/** Bytes that no node would take for a transaction, whatever the state of the chain. */
export class MalformedTransaction extends Error {}

const VERSION_FLAG = 0x80;
const MAX_ACCOUNT_INDEXES = 256;

class Reader {
  private position = 0;

  constructor(private readonly bytes: Buffer) {}

  take(length: number): Buffer {
    if (this.position + length > this.bytes.length) {
      throw new MalformedTransaction('failed to deserialize transaction: unexpected end of input');
    }
    this.position += length;
    return this.bytes.subarray(this.position - length, this.position);
  }

  byte(): number {
    return this.take(1).readUInt8();
  }

  /** A compact-u16. Nothing that fits in a packet needs its third byte, and padded forms are invalid. */
  length(): number {
    const low = this.byte();
    if (low < 0x80) return low;
    const high = this.byte();
    if (high === 0 || high >= 0x80) {
      throw new MalformedTransaction('failed to deserialize transaction: invalid length');
    }
    return (low & 0x7f) | (high << 7);
  }

  list<Item>(read: () => Item): Item[] {
    return Array.from({ length: this.length() }, read);
  }

  sized(): Buffer {
    return this.take(this.length());
  }

  rest(): Buffer {
    return this.bytes.subarray(this.position);
  }

  consumed(): Buffer {
    return this.bytes.subarray(0, this.position);
  }
}

/** Decodes and checks a transaction. LiteSVM must be given nothing else: it aborts on bytes it cannot read. */
export function decodeTransaction(bytes: Buffer): WireTransaction {
  const reader = new Reader(bytes);
  const signatures = reader.list(() => reader.take(64));
  const message = decodeMessage(reader.rest());
  if (signatures.length !== message.header.numRequiredSignatures) throw unsanitary();
  reader.take(message.bytes.length);
  return { bytes: reader.consumed(), signatures, message };
}

export function decodeMessage(bytes: Buffer): Message {
  const reader = new Reader(bytes);
  const first = reader.byte();
  if (first > VERSION_FLAG) {
    throw new MalformedTransaction('failed to deserialize transaction: unsupported message version');
  }
  const version = first === VERSION_FLAG ? 0 : 'legacy';
  const header = {
    numRequiredSignatures: version === 0 ? reader.byte() : first,
    numReadonlySignedAccounts: reader.byte(),
    numReadonlyUnsignedAccounts: reader.byte(),
  };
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
  const lookups = version === 0 ? reader.list(readLookup) : [];

  const message: Message = {
    bytes: reader.consumed(),
    version,
    header,
    keys,
    blockhash,
    instructions,
    lookups,
  };
  if (!isSanitary(message)) throw unsanitary();
  return message;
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

function unsanitary(): MalformedTransaction {
  return new MalformedTransaction(
    'invalid transaction: Transaction failed to sanitize accounts offsets correctly',
  );
}

export function hasValidSignatures({ signatures, message }: WireTransaction): boolean {
  return signatures.every((signature, index) => {
    const jwk = { kty: 'OKP', crv: 'Ed25519', x: message.keys[index]?.toString('base64url') };
    return verify(null, message.bytes, createPublicKey({ key: jwk, format: 'jwk' }), signature);
  });
}

/** A transaction's id: its first signature. */
export function idOf({ bytes }: WireTransaction): string {
  return bs58.encode(bytes.subarray(1, 65));
}
