import type { Address } from 'viem';
import type { EvmMarket } from '../network.js';

interface KnownChain extends Omit<EvmMarket, 'caip2' | 'usdc'> {
  usdc: Address;
  explorer: string;
  isTestnet: boolean;
}

/** The chain id of the node picks the row. Another chain with Circle's USDC needs only another row. */
export const CHAINS: KnownChain[] = [
  {
    chainId: 8453,
    v1Name: 'base',
    usdc: '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913',
    domain: { name: 'USD Coin', version: '2' },
    explorer: 'https://basescan.org',
    isTestnet: false,
  },
  {
    chainId: 84_532,
    v1Name: 'base-sepolia',
    usdc: '0x036CbD53842c5426634e7929541eC2318f3dCF7e',
    domain: { name: 'USDC', version: '2' },
    explorer: 'https://sepolia.basescan.org',
    isTestnet: true,
  },
];
