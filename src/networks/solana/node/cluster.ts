import { nodeUrls } from '../../node-urls.js';

export type ClusterName = 'mainnet-beta' | 'devnet' | 'testnet' | 'localnet';

export interface Cluster {
  name: ClusterName;
  /** CAIP-2. A local chain has no id of its own and goes by devnet's. */
  caip2: `solana:${string}`;
  explorerUrl(signature: string): string;
}

const GENESIS_HASHES = {
  'mainnet-beta': '5eykt4UsFv8P8NJdTREpY1vzqKqZKvdpKuc147dw2N9d',
  devnet: 'EtWTRABZaYq6iMfeYKouRu166VU2xqa1wcaWoxPkrZBG',
  testnet: '4uhcVJyU9pJkvQyS88uRDiswHXSCkY3zQawwpjk2NsNY',
} as const;
const CAIP2_REFERENCE_LENGTH = 32;

function explorerQuery(name: ClusterName, rpcUrl: string): string {
  if (name === 'mainnet-beta') return '';
  if (name !== 'localnet') return `?cluster=${name}`;
  // An RPC URL can hold a credential, so only a loopback origin is passed on.
  const { hostname, origin } = new URL(nodeUrls(rpcUrl)[0] ?? '');
  const isLoopback = ['127.0.0.1', 'localhost', '[::1]'].includes(hostname);
  return isLoopback ? `?cluster=custom&customUrl=${encodeURIComponent(origin)}` : '?cluster=custom';
}

export function clusterOf(genesisHash: string, rpcUrl: string): Cluster {
  const known = (['mainnet-beta', 'devnet', 'testnet'] as const).find(
    (name) => GENESIS_HASHES[name] === genesisHash,
  );
  const name = known ?? 'localnet';
  const query = explorerQuery(name, rpcUrl);
  return {
    name,
    caip2: `solana:${GENESIS_HASHES[known ?? 'devnet'].slice(0, CAIP2_REFERENCE_LENGTH)}`,
    explorerUrl: (signature) => `https://explorer.solana.com/tx/${signature}${query}`,
  };
}
