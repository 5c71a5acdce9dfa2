import { ComputeBudgetProgram, PublicKey } from '@solana/web3.js';
import bs58 from 'bs58';
import { USDC_MINT } from '../../../src/dev/chain/addresses.js';
import { memo, transfer, transferUsdc, usdcAccount } from '../../dev/local-chain-client.js';
import { createTokenAccountInstruction } from '../../support/product/networks.js';
import { ROOMY_CONFIG } from '../../support/version-1.js';
import { SOL } from '../validator.js';
import { addressCases, type Cases, FUTURE } from './case.js';
import { shapeOf } from './normalise.js';
import { alice, bob, carol, keyNamed, nobody, U64_MAX } from './scene.js';

const BOB = bob.publicKey.toBase58();
const SETTINGS = { encoding: 'base64', commitment: 'confirmed', preflightCommitment: 'confirmed' };
const limit = ComputeBudgetProgram.setComputeUnitLimit({ units: 10_000 });
const stranger = keyNamed('stranger').publicKey;

const signed =
  (instructions, options = {}) =>
  ({ sign }) =>
    sign(instructions, options);
const edited = (make, edit: (wire: Buffer) => Buffer) => async (scene) =>
  edit(Buffer.from(await make(scene)));
const setByte = (index: number, value: number) => (wire: Buffer) => wire.fill(value, index, index + 1);
const request =
  (make, settings = {}) =>
  async (scene) => [(await make(scene)).toString('base64'), { ...SETTINGS, ...settings }];

const plain = signed([memo('plain')]);
const version1 = signed([memo('plain')], { config: ROOMY_CONFIG });
const forged = signed([memo('forged')], {
  signers: [{ publicKey: alice.publicKey, sign: () => Buffer.alloc(64, 7) }],
});
const payment = signed([transferUsdc(alice, bob.publicKey, 5n), transfer(alice, stranger, SOL)]);
const throughTable =
  (change) =>
  ({ sign, table }) =>
    sign([transfer(alice, bob.publicKey, 1)], { tables: [{ ...table, ...change }] });

/** Transactions that neither `sendTransaction` nor `simulateTransaction` lets through. */
const REFUSED = {
  'too little SOL': signed([transfer(alice, bob.publicKey, 100 * SOL)]),
  'too little USDC': signed([transferUsdc(bob, alice.publicKey, U64_MAX)], { signers: [alice, bob] }),
  'no token account': signed([transferUsdc(alice, stranger, 1n)]),
  'too little for rent': signed([transfer(alice, stranger, 1)]),
  'a fee payer that does not exist': signed([memo('a')], { signers: [nobody] }),
  'a fee that is too high': signed([memo('a')], {
    config: { ...ROOMY_CONFIG, priorityFeeLamports: 2n ** 60n },
  }),
  'an unknown blockhash': signed([memo('a')], { hash: USDC_MINT }),
  'two compute limits': signed([limit, limit]),
  'a budget instruction that is cut short': signed([{ ...limit, data: Buffer.of(2, 1) }]),
  'too few compute units': signed([memo('a')], { config: { ...ROOMY_CONFIG, computeUnitLimit: 1 } }),
  'no room for accounts': signed([memo('a')], { config: {} }),
  'little room for accounts': signed([memo('a')], { config: { loadedAccountsDataSizeLimit: 100 } }),
  'little room by instruction': signed([{ ...limit, data: Buffer.of(4, 100, 0, 0, 0) }, memo('a')]),
  'a program that does not exist': signed([{ programId: stranger, keys: [], data: Buffer.of() }]),
  'a program that is a wallet': signed([{ programId: bob.publicKey, keys: [], data: Buffer.of() }]),
  'deploying SBPF v0': ({ deployOldProgram }) => deployOldProgram(),
  'a table that does not exist': throughTable({ key: nobody.publicKey }),
  'a table that is a wallet': throughTable({ key: carol.publicKey }),
  'an index beyond its table': throughTable({ state: { addresses: [stranger, stranger, bob.publicKey] } }),
  'an account named twice': edited(signed([transfer(alice, bob.publicKey, 1)]), (wire) =>
    wire.fill(alice.publicKey.toBuffer(), 101, 133),
  ),
  'a header that wants two signatures': edited(plain, setByte(65, 2)),
  'a read-only fee payer': edited(plain, setByte(66, 1)),
  'cut short': edited(plain, (wire) => wire.subarray(0, -1)),
  '1,233 bytes': edited(plain, (wire) => Buffer.concat([wire], 1233)),
  '1,300 bytes': edited(plain, (wire) => Buffer.concat([wire], 1300)),
  '4,097 bytes of version 1': edited(version1, (wire) => Buffer.concat([wire], 4097)),
  'version 2': edited(version1, setByte(0, 0x82)),
  'an unknown config bit': edited(version1, setByte(5, 1)),
  'a heap size out of step': edited(signed([memo('a')], { config: { heapSize: 65_536 } }), setByte(106, 1)),
  'version 1 with its signatures first': edited(version1, (wire) =>
    Buffer.concat([Buffer.of(1), wire.subarray(-64), wire.subarray(0, -64)]),
  ),
};

const refusals = {
  ...Object.fromEntries(Object.entries(REFUSED).map(([name, make]) => [name, request(make)])),
  'a slot not yet reached': request(plain, FUTURE),
  'the encoding json': request(plain, { encoding: 'json' }),
  'no base64': ['!', SETTINGS],
  'no base58': ['0'],
  'too long for base58': ['2'.repeat(1684)],
  nothing: ['', SETTINGS],
};

const inBase58 =
  (text: string) =>
  async ({ sign }) => [bs58.encode(await sign([memo(text)])), { ...SETTINGS, encoding: undefined }];
const watching = (encoding: string | undefined, addresses = [stranger, usdcAccount(bob.publicKey)]) => ({
  accounts: { encoding, addresses },
});
const opening = signed([
  createTokenAccountInstruction({ payer: alice.publicKey, owner: stranger, mint: new PublicKey(USDC_MINT) }),
]);
const airdropOf = (lamports) => ({ params: [stranger.toBase58(), lamports], view: shapeOf });

/** Those that change the chain come last, since a node takes a moment to show them. */
export const sendCases: Cases = {
  simulateTransaction: {
    'a payment': request(payment),
    'version 0': request(throughTable({})),
    'version 1': request(version1),
    'in base58': inBase58('simulated'),
    'with inner instructions': request(opening, { innerInstructions: true }),
    'with no inner instruction to show': request(plain, { innerInstructions: true }),
    'inner instructions of what never ran': request(REFUSED['an unknown blockhash'], {
      innerInstructions: true,
    }),
    'with accounts': request(payment, watching(undefined)),
    'with parsed accounts': request(payment, watching('jsonParsed')),
    'with an account that it does not name': request(
      payment,
      watching('base64', [nobody.publicKey, bob.publicKey]),
    ),
    'with accounts in base58': request(payment, watching('base58')),
    'with too many accounts': request(plain, watching('base64', Array(3).fill(BOB))),
    'with accounts, failing': request(REFUSED['too little SOL'], watching('base64')),
    'a replaced blockhash': request(REFUSED['an unknown blockhash'], { replaceRecentBlockhash: true }),
    'a replaced blockhash, verified': request(plain, { replaceRecentBlockhash: true, sigVerify: true }),
    'a forged signature': request(forged),
    'a forged signature, verified': request(forged, { sigVerify: true }),
    'bytes after the end': request(edited(plain, (wire) => Buffer.concat([wire, Buffer.of(1)]))),
    ...refusals,
  },
  sendTransaction: {
    ...refusals,
    'a forged signature': request(forged),
    'a forged signature, without preflight': request(forged, { skipPreflight: true }),
    'an unknown blockhash, without preflight': request(REFUSED['an unknown blockhash'], {
      skipPreflight: true,
    }),
    'a missing table, without preflight': request(REFUSED['a table that does not exist'], {
      skipPreflight: true,
    }),
    'a copy of one that has landed': request(async ({ land }) => (await land('copied', [memo('once')])).wire),
    legacy: request(plain, { maxRetries: 3 }),
    'version 0': request(throughTable({})),
    'version 1': request(version1),
    'in base58': inBase58('sent'),
  },
  requestAirdrop: {
    'too little for rent': airdropOf(1),
    'one SOL': airdropOf(SOL),
    'more than there is': airdropOf(U64_MAX),
    'a negative amount': [BOB, -1],
    'no amount': [BOB],
    ...addressCases((address) => [address, SOL]),
  },
};
