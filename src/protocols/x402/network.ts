import type { Cluster, ClusterName } from '../../networks/solana/cluster.js';

const V1_NETWORKS: Record<ClusterName, string> = {
  'mainnet-beta': 'solana',
  devnet: 'solana-devnet',
  testnet: 'solana-testnet',
  localnet: 'solana-devnet',
};

/** What a version of x402 calls the cluster. */
export function x402Network({ name, caip2 }: Pick<Cluster, 'name' | 'caip2'>, version: 1 | 2): string {
  return version === 1 ? V1_NETWORKS[name] : caip2;
}
