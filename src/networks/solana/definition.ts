import { NETWORK_TITLES } from '../../contracts/schemas/network.js';
import { sql } from '../../platform/db/database.js';
import { type ApiError, conflict } from '../../platform/errors.js';
import type { NetworkDefinition } from '../network.js';

/** `subject` begins the sentence. */
export function needsSolana(subject: string): ApiError {
  return conflict(
    'needs_solana',
    `${subject} needs Solana, which is off here. The operator turns it on with SOLANA_RPC_URL.`,
  );
}

export const SOLANA: NetworkDefinition = {
  title: NETWORK_TITLES.solana,
  setting: 'SOLANA_RPC_URL',
  feeAsset: { name: 'SOL', decimals: 9 },
  prefix: '',
  hasMemos: true,
  offError: (field) => needsSolana(`${field}: this`),
  walletAddress: ({ address, token_account }) =>
    address && token_account ? { address, tokenAccount: token_account } : undefined,
  treasuryAddress: ({ owner_address, token_account }) =>
    token_account ? { address: owner_address, tokenAccount: token_account } : undefined,
  isSigned: (id) => sql`exists (
    select from chain_transactions
    where operation_id > ${id} || '/' and operation_id < ${id} || '0' and fate is distinct from 'refused'
    union all select from entries where payment_id = ${id} and index is not null
    union all select from paid_calls signed where signed.id = ${id} and spender_signature is not null)`,
};
