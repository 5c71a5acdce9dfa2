import { ASSOCIATED_TOKEN_PROGRAM, SYSTEM_PROGRAM } from '../addresses.js';
import { addressOf } from '../base58.js';
import { isMemoProgram } from '../receipt.js';
import { TOKEN_PROGRAMS, tokenAmount } from '../token.js';

/** An instruction's name, the names of its accounts, and how to read the data after its tag. */
type Layout = [type: string, accounts: string[], fields?: (data: Buffer) => object];

const u64 = (data: Buffer, offset = 0): bigint => data.readBigUInt64LE(offset);
const owner = (data: Buffer): object => ({ owner: addressOf(data.subarray(-32)) });
const amount = (data: Buffer): object => ({ amount: data.readBigUInt64LE().toString() });
const checked = (data: Buffer): object => ({
  tokenAmount: tokenAmount(data.readBigUInt64LE(), data.readUInt8(8)),
});

/** Token-2022's first extensions, by number. An instruction that names a later one stays unparsed. */
const EXTENSIONS = [
  'uninitialized',
  'transferFeeConfig',
  'transferFeeAmount',
  'mintCloseAuthority',
  'confidentialTransferMint',
  'confidentialTransferAccount',
  'defaultAccountState',
  'immutableOwner',
];

function extensions(data: Buffer): object {
  const extensionTypes = Array.from(
    { length: data.length / 2 },
    (_, index) => EXTENSIONS[data.readUInt16LE(index * 2)],
  );
  if (extensionTypes.includes(undefined)) throw new RangeError('unknown extension');
  return extensionTypes.length > 0 ? { extensionTypes } : {};
}

const SYSTEM: Record<number, Layout> = {
  0: [
    'createAccount',
    ['source', 'newAccount'],
    (data) => ({ lamports: u64(data), space: u64(data, 8), ...owner(data) }),
  ],
  1: ['assign', ['account'], owner],
  2: ['transfer', ['source', 'destination'], (data) => ({ lamports: u64(data) })],
  8: ['allocate', ['account'], (data) => ({ space: u64(data) })],
};

const TOKEN: Record<number, Layout> = {
  3: ['transfer', ['source', 'destination', 'authority'], amount],
  4: ['approve', ['source', 'delegate', 'owner'], amount],
  5: ['revoke', ['source', 'owner']],
  7: ['mintTo', ['mint', 'account', 'mintAuthority'], amount],
  8: ['burn', ['account', 'mint', 'authority'], amount],
  9: ['closeAccount', ['account', 'destination', 'owner']],
  12: ['transferChecked', ['source', 'mint', 'destination', 'authority'], checked],
  13: ['approveChecked', ['source', 'mint', 'delegate', 'owner'], checked],
  14: ['mintToChecked', ['mint', 'account', 'mintAuthority'], checked],
  15: ['burnChecked', ['account', 'mint', 'authority'], checked],
  18: ['initializeAccount3', ['account', 'mint'], owner],
  21: ['getAccountDataSize', ['mint'], extensions],
  22: ['initializeImmutableOwner', ['account']],
};

const CREATE_ACCOUNTS = ['source', 'account', 'wallet', 'mint', 'systemProgram', 'tokenProgram'];
const ASSOCIATED_TOKEN: Record<number, Layout> = {
  0: ['create', CREATE_ACCOUNTS],
  1: ['createIdempotent', CREATE_ACCOUNTS],
};

/** The `jsonParsed` form of an instruction, or nothing if its program or its data is not understood. */
export function parseInstruction(programId: string, accounts: string[], data: Buffer): object | undefined {
  const parse = (program: string, layout: Layout | undefined, tagBytes: number): object | undefined => {
    if (!layout || accounts.length < layout[1].length) return undefined;
    const [type, names, fields] = layout;
    const named = Object.fromEntries(names.map((name, index) => [name, accounts[index]]));
    return { program, parsed: { type, info: { ...named, ...fields?.(data.subarray(tagBytes)) } } };
  };

  try {
    if (isMemoProgram(programId)) return { program: 'spl-memo', parsed: data.toString() };
    if (programId === SYSTEM_PROGRAM) return parse('system', SYSTEM[data.readUInt32LE()], 4);
    if (TOKEN_PROGRAMS.includes(programId)) return parse('spl-token', TOKEN[data.readUInt8()], 1);
    if (programId !== ASSOCIATED_TOKEN_PROGRAM) return undefined;
    return parse('spl-associated-token-account', ASSOCIATED_TOKEN[data[0] ?? 0], 1);
  } catch {
    // A failed transaction can land with data too short for its tag.
    return undefined;
  }
}
