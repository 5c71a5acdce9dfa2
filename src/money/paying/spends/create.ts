import { domainOf } from '../../../contracts/domain.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { Protocol } from '../../../contracts/schemas/spend.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { sha256 } from '../../../platform/sha256.js';
import type { SpendRow } from '../../../store/spends.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Asker } from '../repeats.js';

export interface SpendRequest extends Asker {
  id: string;
  wallet: WalletRow;
  amount: bigint;
  ceiling?: bigint | null;
  network: NetworkName;
  endpoint?: string | null;
  protocol?: Protocol | null;
  sessionId?: string | null;
  parentId?: string | null;
  chainMemo?: string | null;
}

export function endpointDomain(endpoint: string | null | undefined): string | null {
  return endpoint ? domainOf(new URL(endpoint)) : null;
}

/** Zeros stand for no endpoint. */
export function hashOfEndpoint(endpoint: string | null | undefined): Buffer {
  return endpoint ? sha256(endpoint) : Buffer.alloc(32);
}

export function insertSpend(tx: Transaction, request: SpendRequest): Promise<SpendRow> {
  const { id, keyId, wallet, amount, network, endpoint, protocol, sessionId, parentId, chainMemo } = request;
  return tx.one<SpendRow>(sql`
    insert into spends (id, org_id, wallet_id, amount, domain, endpoint_hash, protocol, session_id, parent_id, key_id, network, chain_memo, ceiling, is_keyed, team_id)
    values (${id}, ${wallet.org_id}, ${wallet.id}, ${amount}, ${endpointDomain(endpoint)}, ${hashOfEndpoint(endpoint)},
      ${protocol ?? 'x402'}, ${sessionId}, ${parentId}, ${keyId}, ${network}, ${chainMemo || null}, ${request.ceiling},
      ${request.tag !== undefined}, ${wallet.team_id})
    returning *`);
}
