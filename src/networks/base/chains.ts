import type { KnownChain } from '../evm/node.js';
import type { EvmMarket } from '../network.js';

type BaseKnown = KnownChain & Pick<EvmMarket, 'domain'>;

/** The chain id of the node picks the row. Its label is its name in version 1 of x402. */
export const CHAINS: BaseKnown[] = [
  {
    chainId: 8453,
    safeTag: 'safe',
    label: 'base',
    usdc: '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913',
    domain: { name: 'USD Coin', version: '2' },
    explorer: 'https://basescan.org',
    isTestnet: false,
  },
  {
    chainId: 84_532,
    safeTag: 'safe',
    label: 'base-sepolia',
    usdc: '0x036CbD53842c5426634e7929541eC2318f3dCF7e',
    domain: { name: 'USDC', version: '2' },
    explorer: 'https://sepolia.basescan.org',
    isTestnet: true,
  },
];
