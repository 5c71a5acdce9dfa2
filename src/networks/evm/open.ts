// The part of a chain that is the same on all of them.

import { type Address, erc20Abi, parseAbi, toHex } from 'viem';
import { privateKeyToAddress, signMessage } from 'viem/accounts';
import { greatest } from '../../contracts/amount.js';
import { clock } from '../../platform/clock.js';
import type { Funds } from '../checkout.js';
import type { EvmChain } from './chain.js';
import type { EvmDefinition } from './definition.js';
import { type LogReader, oldestBlock } from './logs.js';
import type { EvmNode, KnownChain } from './node.js';

const MULTICALL = {
  address: '0xcA11bde05977b3631167028862bE2a173976CA11',
  abi: parseAbi(['function getBlockNumber() view returns (uint256)']),
} as const;

/** One call reads both, since two could be served by nodes at different heights. */
async function fundsOf({ client, usdc, unavailable }: EvmNode, address: string): Promise<Funds> {
  const [amount, block] = await client
    .multicall({
      multicallAddress: MULTICALL.address,
      allowFailure: false,
      contracts: [
        { address: usdc, abi: erc20Abi, functionName: 'balanceOf', args: [address as Address] },
        { ...MULTICALL, functionName: 'getBlockNumber' },
      ],
    })
    .catch(unavailable);
  return { amount, slot: Number(block) };
}

export function balanceOf({ client, usdc, unavailable }: EvmNode, address: string): Promise<bigint> {
  return client
    .readContract({ address: usdc, abi: erc20Abi, functionName: 'balanceOf', args: [address as Address] })
    .catch(unavailable);
}

type Own = 'relayer' | 'readPayee' | 'authorize' | 'statusOf' | 'paidIn' | 'transfers';

export function commonChain(
  definition: EvmDefinition,
  { chainId, label, isTestnet, explorer }: KnownChain,
  node: EvmNode,
  reader: LogReader,
): Omit<EvmChain, Own> {
  return {
    definition,
    chainId,
    label,
    isTestnet,
    explorerUrl: (hash) => `${explorer}/tx/${hash}`,
    balanceOf: (address) => balanceOf(node, address),
    fundsOf: (address) => fundsOf(node, address),
    addressOf: (secret) => privateKeyToAddress(toHex(secret)),
    signText: (secret, message) => signMessage({ privateKey: toHex(secret), message }),
    now: async () => greatest((await node.latest()).timestamp, BigInt(Math.floor(clock.now() / 1000))),
    height: async (tag) => Number((await node[tag]()).number),
    safeTime: async () => (await node.safe()).timestamp,
    asOne: node.asOne,
    oldestBlock: (from, upTo) => oldestBlock(reader, from, upTo),
  };
}
