import { ComputeBudgetProgram } from '@solana/web3.js';
import { USDC_MINT } from '../../../src/dev/chain/addresses.js';
import { decodeTransaction } from '../../../src/dev/chain/wire.js';
import { memo, transfer } from '../../dev/local-chain-client.js';
import { ROOMY_CONFIG } from '../../support/version-1.js';
import { addressCases, type Cases, FUTURE, settingsCases } from './case.js';
import { shapeOf } from './normalise.js';
import { alice, bob, nobody, U64_MAX } from './scene.js';

const shape = (params) => ({ params, view: shapeOf });
const noParameters = { 'a parameter too many': [1] };
const limit = (units: number) => ComputeBudgetProgram.setComputeUnitLimit({ units });
const price = (microLamports: bigint) => ComputeBudgetProgram.setComputeUnitPrice({ microLamports });

function quote(instructions, options = {}, settings = {}) {
  return async ({ sign }) => {
    const { message } = decodeTransaction(await sign(instructions, options));
    return [message.bytes.toString('base64'), { commitment: 'confirmed', ...settings }];
  };
}

/** How many slots a node lists, and which, depends on its traffic. */
const feeShapes = (fees) => [...new Set(fees.map((fee) => Object.keys(fee).sort().join()))];

export const clusterCases: Cases = {
  getHealth: { plain: [], ...noParameters },
  getVersion: { plain: [], ...noParameters },
  getGenesisHash: { plain: shape([]), ...noParameters },
  getFirstAvailableBlock: { plain: [], ...noParameters },
  getSlot: {
    plain: shape([]),
    'null for settings': shape([null]),
    'an unknown setting': shape([{ colour: 'blue' }]),
    'a negative slot': [{ minContextSlot: -1 }],
    'a slot beyond u64': [{ minContextSlot: U64_MAX + 1n }],
    ...Object.fromEntries(
      ['processed', 'confirmed', 'finalized', 'recent', 'max', null].map((commitment) => [
        `the commitment ${commitment}`,
        shape([{ commitment }]),
      ]),
    ),
    ...settingsCases(),
  },
  getBlockHeight: { plain: shape([]), ...settingsCases() },
  getEpochInfo: { plain: [], ...settingsCases() },
  getBlockTime: {
    'a slot with a block': shape(({ legacy }) => [legacy.slot]),
    'the largest slot': [U64_MAX],
    'a fraction': [1.5],
    'no slot': [],
  },
  getLatestBlockhash: { plain: [], ...settingsCases() },
  isBlockhashValid: {
    'a recent one': async ({ blockhash }) => [await blockhash(), { commitment: 'confirmed' }],
    'an unknown one': [USDC_MINT],
    ...addressCases(),
    ...settingsCases(USDC_MINT),
  },
  getFeeForMessage: {
    'one signature': quote([memo('a')]),
    'two signatures': quote([transfer(bob, alice.publicKey, 1)], { signers: [alice, bob] }),
    'a price and a limit': quote([limit(10_000), price(150_001n)]),
    'a price and the default limit': quote([price(1_000_001n), memo('a'), transfer(alice, bob.publicKey, 1)]),
    'a limit above the most': quote([limit(2_000_000), price(1_000_000n)]),
    'a fee beyond 2^53': quote([limit(1_000_000), price(2n ** 60n + 1n)]),
    'a fee beyond u64': quote([limit(1_400_000), price(U64_MAX)]),
    'two limits': quote([limit(1), limit(2)]),
    'a budget instruction that is cut short': quote([{ ...limit(1), data: Buffer.of(2, 1) }]),
    'version 0': (scene) => quote([transfer(alice, bob.publicKey, 1)], { tables: [scene.table] })(scene),
    'a table that does not exist': (scene) =>
      quote([transfer(alice, bob.publicKey, 1)], { tables: [{ ...scene.table, key: nobody.publicKey }] })(
        scene,
      ),
    'version 1': quote([price(5_000_000n)], {
      config: { ...ROOMY_CONFIG, priorityFeeLamports: 2n ** 60n + 1n },
    }),
    'an unknown blockhash': quote([memo('a')], { hash: USDC_MINT }),
    'a slot not yet reached': quote([memo('a')], {}, FUTURE),
    'a message with no signer': [Buffer.alloc(37).toString('base64')],
    'no message': ['AAAA'],
    'no base64': ['!'],
  },
  getRecentPrioritizationFees: {
    plain: { params: [], view: feeShapes },
    '128 accounts': { params: [Array(128).fill(USDC_MINT)], view: feeShapes },
    '129 accounts': [Array(129).fill(USDC_MINT)],
    ...addressCases((address) => [[address]]),
  },
  getMinimumBalanceForRentExemption: {
    'no data': [0],
    'the largest account': [10 * 1024 * 1024],
    'a byte more': [10 * 1024 * 1024 + 1],
    'a negative size': [-1],
    ...settingsCases(165),
  },
};
