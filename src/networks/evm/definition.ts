import { sql } from '../../platform/db/database.js';
import { invalid } from '../../platform/errors.js';
import type { NetworkDefinition, WalletAddress } from '../network.js';

function at(address: string | null): WalletAddress | undefined {
  return address ? { address, tokenAccount: address } : undefined;
}

export const BASE: NetworkDefinition = {
  title: 'Base',
  setting: 'BASE_RPC_URL',
  feeAsset: { name: 'ETH', decimals: 18 },
  prefix: 'base_',
  hasMemos: false,
  offError: (field) =>
    invalid(field, 'is on Base, which is off here. The operator turns it on with BASE_RPC_URL'),
  walletAddress: ({ base_address }) => at(base_address),
  treasuryAddress: ({ base_address }) => at(base_address),
  isSigned: (id) => sql`exists (select from authorizations signed where signed.id = ${id})`,
};
