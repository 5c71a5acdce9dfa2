import type { KnownChain } from '../evm/node.js';

/** The chain id of the node picks the row. The books call either token USDC. */
export const CHAINS: KnownChain[] = [
  {
    chainId: 4217,
    label: 'tempo',
    // USDC.e
    usdc: '0x20C000000000000000000000b9537d11c60E8b50',
    explorer: 'https://explore.tempo.xyz',
    isTestnet: false,
    safeTag: 'finalized',
  },
  {
    chainId: 42_431,
    label: 'tempo-moderato',
    // pathUSD
    usdc: '0x20C0000000000000000000000000000000000000',
    explorer: 'https://explore.testnet.tempo.xyz',
    isTestnet: true,
    safeTag: 'finalized',
  },
];
