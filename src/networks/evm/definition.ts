import { NETWORK_TITLES, type NetworkName } from '../../contracts/schemas/network.js';
import { sql } from '../../platform/db/database.js';
import { invalid } from '../../platform/errors.js';
import type { NetworkDefinition, WalletAddress } from '../network.js';

export type EvmName = Exclude<NetworkName, 'solana'>;

export interface EvmDefinition extends NetworkDefinition {
  readonly name: EvmName;
  /** Where a wallet and an organisation keep their address on it. */
  readonly column: `${EvmName}_address`;
}

function at(address: string | null): WalletAddress | undefined {
  return address ? { address, tokenAccount: address } : undefined;
}

export function evmDefinition(name: EvmName, feeAsset: NetworkDefinition['feeAsset']): EvmDefinition {
  const [title, setting, column] = [
    NETWORK_TITLES[name],
    `${name.toUpperCase()}_RPC_URL`,
    `${name}_address`,
  ] as const;
  return {
    name,
    column,
    title,
    setting,
    feeAsset,
    prefix: `${name}_`,
    hasMemos: false,
    offError: (field) =>
      invalid(field, `is on ${title}, which is off here. The operator turns it on with ${setting}`),
    walletAddress: (wallet) => at(wallet[column]),
    treasuryAddress: (org) => at(org[column]),
    isSigned: (id) =>
      sql`exists (select from authorizations signed where signed.id = ${id} and signed.network = ${name})`,
  };
}
