// Reads a proof's JSON. Each value has one spelling only, so that no change to a proof leaves its bytes the same.

import { type BatchHeader, type Entry, OUTCOMES, PROTOCOLS } from '../../../../src/contracts/ledger.js';
import { addressBytes } from './address.js';
import { InvalidProof } from './invalid-proof.js';

const MAX_TEXT_BYTES = 255;
const MAX_PATH_LENGTH = 32;
const MAX_COUNT = 2 ** 32 - 1;
const MAX_AMOUNT = 2n ** 64n - 1n;
const AMOUNT = /^(0|[1-9]\d{0,13})\.(\d\d(?:\d{0,3}[1-9])?)$/;
const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.000Z$/;
const HASH = /^[0-9a-f]{64}$/;

export interface ParsedProof {
  entry: Entry;
  ledgerAddress: string;
  batch: BatchHeader;
  entryPath: Buffer[];
  batchPath: Buffer[];
}

/** `name` is the value's place in the proof, such as `entry.amount`. */
type Reader<Value> = (value: unknown, name: string) => Value;

function refuse(name: string, expected: string): never {
  throw new InvalidProof(`${name} must be ${expected}.`);
}

/** Refuses a field that it does not know, which would look proven and not be. */
function object<Shape>(readers: { [Key in keyof Shape]: Reader<Shape[Key]> }): Reader<Shape> {
  return (value, name) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) {
      return refuse(name || 'A proof', 'a JSON object');
    }
    const given = new Map(Object.entries(value));
    const fields = Object.entries<Reader<unknown>>(readers).map(([key, read]) => {
      const place = name ? `${name}.${key}` : key;
      if (!given.has(key)) throw new InvalidProof(`${place} is missing.`);
      return [key, read(given.get(key), place)];
    });
    const unknown = [...given.keys()].find((key) => !Object.hasOwn(readers, key));
    if (unknown !== undefined) {
      const quoted = JSON.stringify(unknown.slice(0, 40));
      throw new InvalidProof(`${name || 'The proof'} has the unknown field ${quoted}.`);
    }
    return Object.fromEntries(fields);
  };
}

function integer(max: number): Reader<number> {
  return (value, name) => {
    const isWhole = typeof value === 'number' && Number.isInteger(value) && !Object.is(value, -0);
    return isWhole && value >= 0 && value <= max ? value : refuse(name, `a whole number from 0 to ${max}`);
  };
}

function oneOf<Value extends string>(values: readonly Value[]): Reader<Value> {
  return (value, name) =>
    values.find((known) => known === value) ?? refuse(name, `one of ${values.join(', ')}`);
}

function text(value: unknown, name: string): string {
  if (typeof value !== 'string') return refuse(name, 'a string');
  if (Buffer.byteLength(value) > MAX_TEXT_BYTES) return refuse(name, `at most ${MAX_TEXT_BYTES} bytes long`);
  // UTF-8 has no bytes for half a surrogate pair, so it would be hashed as U+FFFD is.
  return /\p{Surrogate}/u.test(value) ? refuse(name, 'well-formed Unicode') : value;
}

function textOrNull(value: unknown, name: string): string | null {
  if (value === '') return refuse(name, 'null, not an empty string, when there is none');
  return value === null ? null : text(value, name);
}

function address(value: unknown, name: string): string {
  return typeof value === 'string' && addressBytes(value) ? value : refuse(name, 'a Solana address');
}

function amount(value: unknown, name: string): bigint {
  const [, whole, fraction] = (typeof value === 'string' && AMOUNT.exec(value)) || [];
  if (!whole || !fraction) {
    return refuse(name, 'a string such as "2.50" or "0.002", with 2 to 6 decimals and no needless zero');
  }
  const micro = BigInt(whole + fraction.padEnd(6, '0'));
  return micro <= MAX_AMOUNT ? micro : refuse(name, 'less than 2^64 micro-USDC');
}

function time(value: unknown, name: string): bigint {
  const ms = typeof value === 'string' && TIME.test(value) ? Date.parse(value) : Number.NaN;
  // Parsing alone would take 30 February for a day in March.
  if (ms >= 0 && new Date(ms).toISOString() === value) return BigInt(ms / 1000);
  return refuse(name, 'a whole second in UTC from 1970 on, such as "2027-01-15T08:00:00.000Z"');
}

function hash(value: unknown, name: string): Buffer {
  const isHash = typeof value === 'string' && HASH.test(value);
  return isHash ? Buffer.from(value, 'hex') : refuse(name, '64 lower-case hex digits');
}

function path(value: unknown, name: string): Buffer[] {
  if (!Array.isArray(value) || value.length > MAX_PATH_LENGTH) {
    return refuse(name, `a list of at most ${MAX_PATH_LENGTH} hashes`);
  }
  return Array.from(value, (item, index) => hash(item, `${name}[${index}]`));
}

const readProof = object({
  entry: object({
    payment_id: text,
    wallet: address,
    index: integer(Number.MAX_SAFE_INTEGER),
    outcome: oneOf(OUTCOMES),
    amount,
    to: text,
    protocol: oneOf(PROTOCOLS),
    endpoint_hash: hash,
    network: text,
    transfer_id: textOrNull,
    parent_id: textOrNull,
    time,
  }),
  ledger_address: address,
  batch: object({
    number: integer(MAX_COUNT),
    first_index: integer(Number.MAX_SAFE_INTEGER),
    count: integer(MAX_COUNT),
    paid: amount,
    reported: amount,
  }),
  entry_path: path,
  batch_path: path,
});

export function parseProof(json: unknown): ParsedProof {
  const { entry, batch, ...proof } = readProof(json, '');
  return {
    entry: {
      wallet: entry.wallet,
      index: BigInt(entry.index),
      amount: entry.amount,
      time: entry.time,
      outcome: entry.outcome,
      protocol: entry.protocol,
      endpointHash: entry.endpoint_hash,
      network: entry.network,
      paymentId: entry.payment_id,
      to: entry.to,
      transferId: entry.transfer_id,
      parentId: entry.parent_id,
    },
    ledgerAddress: proof.ledger_address,
    batch: {
      number: BigInt(batch.number),
      firstIndex: BigInt(batch.first_index),
      count: batch.count,
      paid: batch.paid,
      reported: batch.reported,
    },
    entryPath: proof.entry_path,
    batchPath: proof.batch_path,
  };
}
