import { randomBytes } from 'node:crypto';
import { createPublicClient, erc20Abi, getAddress, http, nonceManager, toHex } from 'viem';
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts';
import { mintUsdcAt, setEth } from '../../src/dev/anvil/faucet.js';

export const randomBaseAddress = () => getAddress(toHex(randomBytes(20)));

/** Reads Base itself, past the gateway. */
export function baseOf({ baseRpcUrl, baseUsdc }) {
  const client = createPublicClient({ transport: http(baseRpcUrl), cacheTime: 0, pollingInterval: 50 });
  const balance = (owner) =>
    client.readContract({ address: baseUsdc, abi: erc20Abi, functionName: 'balanceOf', args: [owner] });
  return { client, balance };
}

export async function newBaseAccount({ baseRpcUrl }, { usdc = 0n, wei = 0n }) {
  const privateKey = generatePrivateKey();
  const account = Object.assign(privateKeyToAccount(privateKey, { nonceManager }), { privateKey });
  if (usdc > 0n) await mintUsdcAt(baseRpcUrl, account.address, usdc);
  if (wei > 0n) await setEth(baseRpcUrl, account.address, wei);
  return account;
}
