import { resultOf } from './rpc.js';

/** Mints on the local Base and Tempo. The server signs, so callers need not share a nonce. */
export const MINT_METHOD = 'purser_mintUsdc';

/** Replaces every block after the given one with an empty one. */
export const REORG_METHOD = 'purser_reorgAfter';

/** Returns the transaction's hash. */
export function mintUsdcAt(rpcUrl: string, address: string, microUsdc: bigint): Promise<string> {
  return resultOf(rpcUrl, MINT_METHOD, address, String(microUsdc));
}

export async function setEth(baseRpcUrl: string, address: string, wei: bigint): Promise<void> {
  await resultOf(baseRpcUrl, 'anvil_setBalance', address, `0x${wei.toString(16)}`);
}
