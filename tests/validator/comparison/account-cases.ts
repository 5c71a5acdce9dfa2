import { SYSVAR_CLOCK_PUBKEY } from '@solana/web3.js';
import {
  MEMO_PROGRAM,
  TOKEN_2022_PROGRAM,
  TOKEN_PROGRAM,
  USDC_MINT,
} from '../../../src/dev/chain/addresses.js';
import { usdcAccount } from '../../dev/local-chain-client.js';
import { addressCases, type Cases, settingsCases } from './case.js';
import { alice, bob, nobody, U64_MAX } from './scene.js';

const [ALICE, BOB, NOBODY] = [alice, bob, nobody].map(({ publicKey }) => publicKey.toBase58());
const [ALICE_USDC, BOB_USDC] = [alice, bob].map(({ publicKey }) => usdcAccount(publicKey).toBase58());
const ENCODINGS = [undefined, 'binary', 'base58', 'base64', 'jsonParsed', 'hex'];
const BASE64 = { encoding: 'base64' };
const OF_USDC = { mint: USDC_MINT };

function inEachEncoding(subject: string, ...params: unknown[]) {
  return Object.fromEntries(
    ENCODINGS.map((encoding) => [`${subject} as ${encoding}`, [...params, { encoding }]]),
  );
}

const slice = (encoding: string, offset, length) => ({ encoding, dataSlice: { offset, length } });
const scan = (filters: object[], settings: object = BASE64) => [TOKEN_PROGRAM, { filters, ...settings }];
const ownedBy = (bytes, encoding = undefined) => ({ memcmp: { offset: 32, bytes, encoding } });
/** A node lists accounts in no fixed order. */
const sorted = (params) => ({
  params,
  view: (list) => list.toSorted((a, b) => a.pubkey.localeCompare(b.pubkey)),
});

export const accountCases: Cases = {
  getBalance: {
    'an account that has paid fees and rent': [ALICE],
    'no account': [NOBODY],
    'no address': [],
    ...addressCases(),
    ...settingsCases(BOB),
  },
  getAccountInfo: {
    ...inEachEncoding('a wallet', BOB),
    ...inEachEncoding('a mint', USDC_MINT),
    ...inEachEncoding('a token account', BOB_USDC),
    'a token account with a delegate': [ALICE_USDC, { encoding: 'jsonParsed' }],
    'a program': [MEMO_PROGRAM, BASE64],
    'the clock': {
      params: [SYSVAR_CLOCK_PUBKEY.toBase58(), { encoding: 'jsonParsed' }],
      // Unlike a cluster's, the test validator's sysvars have the rent epoch 0.
      view: ({ value: { rentEpoch, ...account } }) => account,
    },
    'no account': [NOBODY],
    'a slice in base58': [BOB_USDC, slice('base58', 64, 8)],
    'a slice that runs past the end': [BOB_USDC, slice('base64', 160, 1000)],
    'a slice that starts past the end': [BOB_USDC, slice('base64', 1000, 1)],
    'a slice of a parsed token account': [BOB_USDC, slice('jsonParsed', 0, 1)],
    'a slice of a parsed mint': [USDC_MINT, slice('jsonParsed', 0, 1)],
    'a slice without a length': [BOB_USDC, slice('base64', 0, undefined)],
    ...addressCases(),
    ...settingsCases(BOB),
  },
  getMultipleAccounts: {
    ...inEachEncoding('four kinds', [BOB, NOBODY, USDC_MINT, ALICE_USDC]),
    none: [[]],
    '100 accounts': [Array(100).fill(NOBODY)],
    '101 accounts': [Array(101).fill(NOBODY)],
    slices: [[BOB_USDC, USDC_MINT], slice('base58', 36, 8)],
    ...addressCases((address) => [[address]]),
    ...settingsCases([BOB]),
  },
  getProgramAccounts: {
    'by size': sorted(scan([{ dataSize: 165 }])),
    parsed: sorted(scan([{ dataSize: 165 }], { encoding: 'jsonParsed' })),
    'by bytes in base58': scan([{ dataSize: 165 }, ownedBy(BOB)]),
    'by bytes in base64': scan([ownedBy(bob.publicKey.toBuffer().toString('base64'), 'base64')]),
    'by bytes in a list': scan([ownedBy([...bob.publicKey.toBytes()], 'bytes')]),
    'by being a token account': sorted(scan(['tokenAccountState'])),
    'with context and a slice': scan([ownedBy(BOB)], { withContext: true, ...slice('base58', 64, 8) }),
    'too much for base58': scan([ownedBy(BOB)], {}),
    'the largest size': scan([{ dataSize: U64_MAX }]),
    'five filters': scan(Array(5).fill({ dataSize: 1 })),
    'an unknown filter': scan([{ colour: 'blue' }]),
    'bytes that are not base58': scan([ownedBy('0')]),
    'bytes that are not base64': scan([ownedBy('!', 'base64')]),
    '129 bytes': scan([ownedBy(Buffer.alloc(129).toString('base64'), 'base64')]),
    'no such program': [NOBODY],
    ...addressCases(),
    ...settingsCases(NOBODY),
  },
  getTokenAccountBalance: {
    'a small amount': [BOB_USDC],
    'nearly the largest amount': [ALICE_USDC],
    'a mint': [USDC_MINT],
    'a wallet': [BOB],
    'no account': [NOBODY],
    ...addressCases(),
    ...settingsCases(BOB_USDC),
  },
  getTokenAccountsByOwner: {
    ...inEachEncoding('by mint', ALICE, OF_USDC),
    'by program': [BOB, { programId: TOKEN_PROGRAM }, BASE64],
    'by the other token program': [BOB, { programId: TOKEN_2022_PROGRAM }, BASE64],
    'by a program that has no tokens': [BOB, { programId: MEMO_PROGRAM }],
    'by a mint that does not exist': [BOB, { mint: NOBODY }],
    'by a mint that is a wallet': [BOB, { mint: ALICE }],
    'by a mint that is a token account': [BOB, { mint: ALICE_USDC }],
    'by a mint that is no address': [BOB, { mint: 'x' }],
    'by both': [BOB, { ...OF_USDC, programId: TOKEN_PROGRAM }],
    'an owner of none': [NOBODY, OF_USDC],
    ...addressCases((address) => [address, OF_USDC]),
    ...settingsCases(NOBODY, OF_USDC),
  },
};
