import type { NetworkName } from '../../../../clients/typescript/src/types.js';
import { NETWORK_TITLES } from '../../../contracts/schemas/network.js';

/** Without Solana, `cluster` says which Base it is. */
export function baseName({ cluster }: { cluster: string }): string {
  return cluster === 'mainnet-beta' ? 'Base' : 'Base Sepolia';
}

/** For a field that chooses among the networks of a wallet or a treasury. */
export function networkChoices({
  balances,
}: {
  balances: Array<{ network: NetworkName }>;
}): Array<[string, string]> {
  return balances.map(({ network }) => [network, NETWORK_TITLES[network]]);
}
