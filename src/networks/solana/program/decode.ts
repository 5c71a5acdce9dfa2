import anchor, { type Idl } from '@coral-xyz/anchor';
import { PublicKey, type VersionedMessage } from '@solana/web3.js';
import { coder, idl, instructionFor } from './idl.js';
import type {
  AgentWallet,
  Escrow,
  Guard,
  Hold,
  Ledger,
  LedgerEntry,
  PaymentRecord,
  PolicyDraft,
  ProgramEvent,
  SpendPolicy,
} from './types.js';

type FieldType = Idl['instructions'][number]['args'][number]['type'];

interface Field {
  name: string;
  type: FieldType;
}

/** Turns Anchor's values (BN, `{ Variant: {} }`, arrays of numbers) into those of `types.ts`. */
function plain(type: FieldType, value: unknown): unknown {
  if (type === 'u64') return BigInt(String(value));
  if (type === 'i64') return Number(String(value));
  if (typeof type === 'string') return value;
  if ('defined' in type) return Object.keys(value as object)[0]?.toLowerCase();
  if ('vec' in type) return (value as unknown[]).map((item) => plain(type.vec, item));
  if (!('array' in type)) return value;
  const [itemType] = type.array;
  if (itemType === 'u8') return Buffer.from(value as number[]);
  return (value as unknown[]).map((item) => plain(itemType, item));
}

function camelCase(name: string): string {
  return name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

function plainStruct<T>(typeName: string, decoded: Record<string, unknown>): T {
  const definition = idl.types?.find(({ name }) => name === typeName)?.type;
  if (definition?.kind !== 'struct') throw new Error(`The IDL has no struct ${typeName}`);
  const fields = definition.fields as Field[];
  return Object.fromEntries(
    fields.map(({ name, type }) => [camelCase(name), plain(type, decoded[name])]),
  ) as T;
}

export function isAccount(name: string, data: Uint8Array): boolean {
  return coder.accounts.accountDiscriminator(name).equals(data.subarray(0, 8));
}

function decodeAccount<T>(name: string, data: Uint8Array): T {
  if (!isAccount(name, data)) throw new Error(`The account is not of the type ${name}`);
  return plainStruct(name, coder.accounts.decode(name, Buffer.from(data)));
}

/** The released IDL calls these bytes `reserved`. */
function decodeGuard(bytes: Buffer): Guard {
  const guardian = new PublicKey(bytes.subarray(0, 32));
  return {
    guardian: guardian.equals(PublicKey.default) ? null : guardian,
    dailyCap: bytes.readBigUInt64LE(32),
    spent: bytes.readBigUInt64LE(40),
    windowStart: Number(bytes.readBigInt64LE(48)),
    version: bytes.readUInt32LE(56),
    isSet: bytes[60] === 1,
    isFrozen: bytes[61] === 1,
  };
}

export function decodeWallet(data: Uint8Array): AgentWallet {
  const wallet = decodeAccount<AgentWallet & { reserved: Buffer }>('AgentWallet', data);
  return { ...wallet, guard: decodeGuard(wallet.reserved) };
}

export function decodePolicy(data: Uint8Array): SpendPolicy {
  return decodeAccount('SpendPolicy', data);
}

export function decodePolicyDraft(data: Uint8Array): PolicyDraft {
  return decodeAccount('PolicyDraft', data);
}

export function decodeLedger(data: Uint8Array): Ledger {
  return decodeAccount('Ledger', data);
}

/**
 * Reads the account at `addresses.record`. Null means that the sequence is unused: anyone can send lamports to
 * the address, so an account that merely exists proves nothing.
 */
export function decodeLedgerEntry(data: Uint8Array | null | undefined): LedgerEntry | null {
  if (!data?.length) return null;
  if (isAccount('Hold', data)) return { kind: 'hold', ...decodeAccount<Hold>('Hold', data) };
  if (isAccount('Escrow', data)) return { kind: 'escrow', ...decodeAccount<Escrow>('Escrow', data) };
  return { kind: 'record', ...decodeAccount<PaymentRecord>('PaymentRecord', data) };
}

/** A message's own calls to the program at `programId`. An account from a lookup table is undefined. */
export function callsIn(
  {
    staticAccountKeys: keys,
    compiledInstructions,
  }: Pick<VersionedMessage, 'staticAccountKeys' | 'compiledInstructions'>,
  programId: PublicKey,
): Array<{ name: string | undefined; accounts: Array<PublicKey | undefined>; data: Uint8Array }> {
  return compiledInstructions
    .filter(({ programIdIndex }) => keys[programIdIndex]?.equals(programId))
    .map(({ data, accountKeyIndexes }) => ({
      name: instructionFor(data)?.name,
      accounts: accountKeyIndexes.map((index) => keys[index]),
      data,
    }));
}

/** The events that the program at `programId` wrote into a transaction's log. */
export function decodeEvents(programId: PublicKey, logs: string[]): ProgramEvent[] {
  const events = new anchor.EventParser(programId, coder).parseLogs([...logs]);
  return [...events].map(({ name, data }) => ({ name, ...plainStruct<object>(name, data) }) as ProgramEvent);
}
