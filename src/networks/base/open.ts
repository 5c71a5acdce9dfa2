import { type Address, toHex } from 'viem';
import { privateKeyToAccount, privateKeyToAddress } from 'viem/accounts';
import { greatest } from '../../contracts/amount.js';
import type { Database } from '../../platform/db/database.js';
import { SetupError } from '../../platform/errors.js';
import type { BookFee } from '../fees.js';
import type { EvmMarket } from '../network.js';
import type { EvmChain } from '../evm/chain.js';
import { CHAINS } from './chains.js';
import { createRelayer } from './relayer/relayer.js';
import { createLogReader, oldestBlock, readTransfers } from '../evm/logs.js';
import { connect, nodeOf, unavailable } from '../evm/node.js';
import { createReadPayee } from './payee.js';
import { paidIn, statusOf } from './status.js';
import { authorize, balanceOf, fundsOf, simulate } from './token.js';

export interface BaseSettings {
  rpcUrl: string;
  relayerKey: Buffer;
  maxGasPrice: bigint;
  lamportsPerGwei: bigint;
}

/** Asks the node nothing if `knownId` is given. */
export async function openEvmChain(
  db: Database,
  { rpcUrl, relayerKey, ...prices }: BaseSettings,
  bookFee: BookFee,
  knownId?: number,
): Promise<EvmChain> {
  const client = connect(rpcUrl);
  const chainId = knownId ?? (await client.getChainId().catch(unavailable));
  const known = CHAINS.find((chain) => chain.chainId === chainId);
  if (!known)
    throw new SetupError(
      `The node is of chain ${chainId}, and Purser knows ${CHAINS.map((chain) => chain.chainId).join(' and ')}`,
    );
  const { explorer, isTestnet, ...names } = known;
  const market: EvmMarket = { ...names, caip2: `eip155:${chainId}` };
  const node = nodeOf(client, known);
  const reader = createLogReader(node);
  const relayer = createRelayer({
    db,
    node,
    chainId,
    account: privateKeyToAccount(toHex(relayerKey)),
    ...prices,
    bookFee,
  });
  return {
    market,
    isTestnet,
    relayer,
    explorerUrl: (hash) => `${explorer}/tx/${hash}`,
    readPayee: createReadPayee(node, relayer.address),
    balanceOf: (address) => balanceOf(node, address),
    addressOf: (secret) => privateKeyToAddress(toHex(secret)),
    authorize: (secret, terms) => authorize(market, secret, terms),
    now: async () => greatest((await node.latest()).timestamp, BigInt(Math.floor(Date.now() / 1000))),
    height: async (tag) => Number((await node[tag]()).number),
    simulate: (authorization) => simulate(node, relayer.address, authorization),
    isContract: (address) => client.getCode({ address: address as Address }).then(Boolean, unavailable),
    fundsOf: (address) => fundsOf(node, address),
    statusOf: (authorization, search) => statusOf(node, reader, authorization, search),
    oldestBlock: (from, upTo) => oldestBlock(reader, from, upTo),
    paidIn: (authorization, hash) => paidIn(node, authorization, hash),
    transfers: (addresses, fromBlock, toBlock) => readTransfers(reader, addresses, fromBlock, toBlock),
  };
}
