import { readFileSync } from 'node:fs';
import { PERMIT2, UPTO_PROXY } from '../../networks/base/upto/contracts.js';
import { packagePath } from '../../platform/package-path.js';
import { type EvmProfile, type LocalEvm, type LocalEvmOptions, startLocalEvm } from '../anvil/local-evm.js';
import { type RpcCall, resultOf } from '../anvil/rpc.js';
import { BASE_USDC, CHAIN_ID, genesisCalls, issuer, tokenCall } from './genesis.js';

/** Permit2's own code, and a stand-in for x402's proxy. The build takes the one from its package and compiles the other. */
async function uptoContracts(url: string): Promise<RpcCall[]> {
  if ((await resultOf(url, 'eth_getCode', UPTO_PROXY, 'latest')) !== '0x') return [];
  const { permit2, proxy } = JSON.parse(readFileSync(packagePath('dist', 'contracts.json'), 'utf8'));
  return [
    { method: 'anvil_setCode', params: [PERMIT2, permit2] },
    { method: 'anvil_setCode', params: [UPTO_PROXY, proxy] },
  ];
}

const BASE: EvmProfile = {
  folder: 'base',
  process: 'anvil',
  chainId: CHAIN_ID,
  safeLag: 2,
  flags: { accounts: 0, 'base-fee': 5_000_000 },
  usdc: BASE_USDC,
  genesis: genesisCalls,
  additions: uptoContracts,
  async mint(url, to, amount) {
    const nonce = Number(await resultOf(url, 'eth_getTransactionCount', issuer.address, 'pending'));
    return tokenCall(nonce, 'mint', to, amount);
  },
};

export function startLocalBase(options: LocalEvmOptions): Promise<LocalEvm> {
  return startLocalEvm(BASE, options);
}
