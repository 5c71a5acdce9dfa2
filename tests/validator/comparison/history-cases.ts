import bs58 from 'bs58';
import { usdcAccount } from '../../dev/local-chain-client.js';
import { addressCases, type Cases, settingsCases } from './case.js';
import { alice, bob, nobody } from './scene.js';

const [ALICE, BOB, NOBODY] = [alice, bob, nobody].map(({ publicKey }) => publicKey.toBase58());
const UNKNOWN = bs58.encode(Buffer.alloc(64, 7));
const LANDED = [
  'open',
  'legacy',
  'approve',
  'version 0',
  'version 1',
  'failed',
  'no such program',
  'nothing loaded',
];
const SEARCH = { searchTransactionHistory: true };

const read =
  (name: string, settings) =>
  ({ ids }) => [ids[name], settings];

const everyTransaction = LANDED.flatMap((name) =>
  ['json', 'jsonParsed', 'base64', 'base58'].map((encoding) => [
    `"${name}" as ${encoding}`,
    read(name, { encoding, maxSupportedTransactionVersion: 1 }),
  ]),
);
const everyVersion = ['legacy', 'version 0', 'version 1'].flatMap((name) =>
  [undefined, 0, 255, 256].map((version) => [
    `"${name}" for a client of version ${version}`,
    read(name, { maxSupportedTransactionVersion: version }),
  ]),
);

export const historyCases: Cases = {
  getSignatureStatuses: {
    'landed, failed and unknown': ({ ids }) => [[...LANDED.map((name) => ids[name]), UNKNOWN], SEARCH],
    none: [[]],
    '256 signatures': [Array(256).fill(UNKNOWN)],
    '257 signatures': [Array(257).fill(UNKNOWN)],
    'a short signature': [[BOB]],
    'a signature that is not base58': [['0']],
    'empty settings': [[UNKNOWN], {}],
    'no list': [UNKNOWN],
  },
  getSignaturesForAddress: {
    'a fee payer': [ALICE],
    'an address from a lookup table': [BOB],
    'a token account': [usdcAccount(bob.publicKey).toBase58(), { commitment: 'confirmed' }],
    'a limit': [ALICE, { limit: 2 }],
    before: ({ ids }) => [ALICE, { before: ids.approve }],
    until: ({ ids }) => [ALICE, { until: ids['version 1'] }],
    between: ({ ids }) => [ALICE, { before: ids.failed, until: ids.legacy, limit: 2 }],
    "before another address's transaction": ({ ids }) => [ALICE, { before: ids.table }],
    'before an unknown transaction': [ALICE, { before: UNKNOWN }],
    'until an unknown transaction': [ALICE, { until: UNKNOWN }],
    'before no signature': [ALICE, { before: 'x' }],
    'a limit of 0': [ALICE, { limit: 0 }],
    'a limit of 1,001': [ALICE, { limit: 1001 }],
    'at processed': [ALICE, { commitment: 'processed' }],
    ...addressCases(),
    ...settingsCases(NOBODY),
  },
  getTransaction: {
    ...Object.fromEntries([...everyTransaction, ...everyVersion]),
    'the encoding alone': read('legacy', 'base64'),
    'as binary': read('legacy', { encoding: 'binary' }),
    'an unknown encoding': read('legacy', { encoding: 'hex' }),
    'at processed': read('legacy', { commitment: 'processed' }),
    'an unknown transaction': [UNKNOWN],
    'a short signature': [BOB],
    ...settingsCases(UNKNOWN),
  },
};
