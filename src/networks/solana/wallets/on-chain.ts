import type { Chain } from '../chain.js';
import {
  type AgentWallet,
  decodeLedger,
  decodePolicy,
  decodeWallet,
  type Ledger,
  type SpendPolicy,
} from '../program/index.js';

export interface OnChain {
  account: AgentWallet | null;
  policy: SpendPolicy | null;
  ledger: Ledger | null;
}

async function read<Account>(
  reading: ReturnType<Chain['account']>,
  decode: (data: Buffer) => Account,
): Promise<Account | null> {
  const stored = await reading;
  return stored?.data.length ? decode(stored.data) : null;
}

export async function readLedgerOnChain(chain: Chain, chainId: string): Promise<Omit<OnChain, 'policy'>> {
  const { addresses } = chain.program;
  const [account, ledger] = await Promise.all([
    read(chain.account(addresses.wallet(chainId)), decodeWallet),
    read(chain.account(addresses.ledger(chainId)), decodeLedger),
  ]);
  return { account, ledger };
}

export async function readOnChain(chain: Chain, chainId: string): Promise<OnChain> {
  const [rest, policy] = await Promise.all([
    readLedgerOnChain(chain, chainId),
    read(chain.account(chain.program.addresses.policy(chainId)), decodePolicy),
  ]);
  return { ...rest, policy };
}
