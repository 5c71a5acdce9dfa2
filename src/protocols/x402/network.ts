import type { SolanaMarket } from '../../networks/network.js';

const V1_NETWORKS: Record<SolanaMarket['cluster']['name'], string> = {
  'mainnet-beta': 'solana',
  devnet: 'solana-devnet',
  testnet: 'solana-testnet',
  localnet: 'solana-devnet',
};

/** What a version of x402 calls the cluster. */
export function x402Network({ name, caip2 }: SolanaMarket['cluster'], version: 1 | 2): string {
  return version === 1 ? V1_NETWORKS[name] : caip2;
}
