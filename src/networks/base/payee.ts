import { LRUCache } from 'lru-cache';
import { type Address, encodeFunctionData, size } from 'viem';
import { type EvmNode, refusalIn } from '../evm/node.js';
import type { Network, Payee } from '../network.js';
import { TOKEN, unavailable } from './token.js';

const REMEMBERED_MS = 60_000;
/** Zero, the precompiles, the usual burn address, and the contracts that the chain itself has put at 0x42…. */
const KEYLESS = /^0x(00|42)0{34}/;
/** Enough for a token behind proxies. It bounds the time and the memory that a stranger's contract takes of the node. */
const PROBE_GAS = 200_000n;
const LOST = 'and USDC sent to it would be lost';

/** A smart wallet is a contract too, and has no decimals. */
async function isToken({ client }: EvmNode, to: Address): Promise<boolean> {
  try {
    const { data = '0x' } = await client.call({
      to,
      gas: PROBE_GAS,
      data: encodeFunctionData({ abi: TOKEN, functionName: 'decimals' }),
    });
    return size(data) === 32 && BigInt(data) > 0n && BigInt(data) < 256n;
  } catch (error) {
    return refusalIn(error) ? false : unavailable(error);
  }
}

async function problemOf(node: EvmNode, relayer: string, address: Address): Promise<string | undefined> {
  if (KEYLESS.test(address)) return `is an address that nobody holds the key of, ${LOST}`;
  if (address === relayer) return "is Purser's relayer, which has no way to pass USDC on";
  const [isBlacklisted, isTokenContract] = await Promise.all([
    node.client
      .readContract({ address: node.usdc, abi: TOKEN, functionName: 'isBlacklisted', args: [address] })
      .catch(unavailable),
    isToken(node, address),
  ]);
  if (isTokenContract) return `is a token's contract, ${LOST}`;
  return isBlacklisted ? "is on the issuer's blacklist" : undefined;
}

export function createReadPayee(node: EvmNode, relayer: string): Network['readPayee'] {
  const fit = new LRUCache<string, Payee>({ max: 10_000, ttl: REMEMBERED_MS });
  return async (address, afresh) => {
    const known = afresh ? undefined : fit.get(address);
    if (known) return known;
    const payee = { problem: await problemOf(node, relayer, address as Address), canReceive: true };
    if (payee.problem) fit.delete(address);
    else fit.set(address, payee);
    return payee;
  };
}
