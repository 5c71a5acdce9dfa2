import { type Address, toHex } from 'viem';
import { privateKeyToAccount, privateKeyToAddress } from 'viem/accounts';
import { greatest } from '../../contracts/amount.js';
import type { Database } from '../../platform/db/database.js';
import { SetupError } from '../../platform/errors.js';
import type { EvmMarket, EvmNetwork } from '../evm.js';
import { CHAINS } from './chains.js';
import { fateOf, paidIn } from './fate.js';
import { createLogReader, readTransfers } from './logs.js';
import { connect, nodeOf, unavailable } from './node.js';
import { createReadPayee } from './payee.js';
import { createRelayer } from './relayer.js';
import { authorize, balanceOf, fundsOf, simulate } from './token.js';

export interface BaseSettings {
  rpcUrl: string;
  relayerKey: Buffer;
  maxGasPrice: bigint;
  lamportsPerGwei: bigint;
}

export async function openBase(
  db: Database,
  { rpcUrl, relayerKey, ...prices }: BaseSettings,
): Promise<EvmNetwork> {
  const client = connect(rpcUrl);
  const chainId = await client.getChainId().catch(unavailable);
  const known = CHAINS.find((chain) => chain.chainId === chainId);
  if (!known)
    throw new SetupError(
      `The node is of chain ${chainId}, and Purser knows ${CHAINS.map((chain) => chain.chainId).join(' and ')}`,
    );
  const { explorer, ...names } = known;
  const market: EvmMarket = { ...names, caip2: `eip155:${chainId}` };
  const node = nodeOf(client, known.usdc);
  const reader = createLogReader(node);
  const relayer = createRelayer({
    db,
    node,
    chainId,
    account: privateKeyToAccount(toHex(relayerKey)),
    ...prices,
  });
  return {
    market,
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
    fateOf: (authorization, fromBlock) => fateOf(node, reader, authorization, fromBlock),
    paidIn: (authorization, hash) => paidIn(node, authorization, hash),
    transfers: (addresses, fromBlock, toBlock) => readTransfers(reader, addresses, fromBlock, toBlock),
  };
}
