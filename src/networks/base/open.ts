import { type Address, toHex } from 'viem';
import { privateKeyToAccount } from 'viem/accounts';
import type { Database } from '../../platform/db/database.js';
import { createLogReader, readTransferLogs } from '../evm/logs.js';
import { reachNode } from '../evm/node.js';
import { commonChain } from '../evm/open.js';
import type { EvmMarket } from '../network.js';
import type { BaseChain } from './chain.js';
import { CHAINS } from './chains.js';
import { BASE } from './definition.js';
import { createReadPayee } from './payee.js';
import { createRelayer } from './relayer/relayer.js';
import type { RelayerParts } from './relayer/transactions.js';
import { paidIn, statusOf } from './status.js';
import { authorize, authorizedTransfers, callDataOf, simulate, topicOf, unavailable } from './token.js';
import { claimOutflow } from './upto/claims.js';

export interface BaseSettings
  extends Pick<RelayerParts, 'maxGasPrice' | 'lamportsPerGwei' | 'reserve' | 'bookFee'> {
  rpcUrl: string;
  knownId: number | undefined;
  relayerKey: Buffer;
}

export async function openBase(db: Database, settings: BaseSettings): Promise<BaseChain> {
  const { node, known } = await reachNode(BASE, CHAINS, settings);
  const { chainId, usdc, domain, label } = known;
  const market: EvmMarket = { chainId, usdc, domain, v1Name: label, caip2: `eip155:${chainId}` };
  const reader = createLogReader(node);
  const relayer = createRelayer({
    ...settings,
    db,
    node,
    chainId,
    account: privateKeyToAccount(toHex(settings.relayerKey)),
  });

  return {
    ...commonChain(BASE, known, node, reader),
    node,
    market,
    relayer,
    readPayee: createReadPayee(node, relayer.address),
    authorize: (secret, terms) => authorize(market, secret, terms),
    simulate: (authorization) => simulate(node, relayer.address, callDataOf(authorization)),
    isContract: (address) => node.client.getCode({ address: address as Address }).then(Boolean, unavailable),
    statusOf: (authorization, search) => statusOf(node, reader, authorization, search),
    paidIn: (authorization, hash) => paidIn(node, authorization, hash),
    async transfers(addresses, from, to) {
      const { logs, upTo } = await readTransferLogs(reader, addresses, { from, to }, [
        topicOf('AuthorizationUsed'),
      ]);
      return { logs: authorizedTransfers(logs), upTo };
    },
    claimOutflow: (log) => claimOutflow(db, node, log),
  };
}
