import type { NetworkName } from '../../../../clients/typescript/src/types.js';

export const NETWORK_NAMES: Record<NetworkName, string> = { solana: 'Solana', base: 'Base' };

/** Without Solana, `cluster` says which Base it is. */
export function baseName({ cluster }: { cluster: string }): string {
  return cluster === 'mainnet-beta' ? 'Base' : 'Base Sepolia';
}
