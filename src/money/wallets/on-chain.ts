import type { Chain } from '../../networks/solana/chain.js';
import {
  type AgentWallet,
  decodePolicy,
  decodeWallet,
  type SpendPolicy,
} from '../../networks/solana/program/index.js';

export interface OnChain {
  account: AgentWallet | null;
  policy: SpendPolicy | null;
}

export async function readOnChain(chain: Chain, chainId: string): Promise<OnChain> {
  const { addresses } = chain.program;
  const [account, policy] = await Promise.all([
    chain.account(addresses.wallet(chainId)),
    chain.account(addresses.policy(chainId)),
  ]);
  return {
    account: account?.data.length ? decodeWallet(account.data) : null,
    policy: policy?.data.length ? decodePolicy(policy.data) : null,
  };
}
