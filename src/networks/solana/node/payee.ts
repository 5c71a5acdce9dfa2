import { type AccountInfo, PublicKey } from '@solana/web3.js';
import { LRUCache } from 'lru-cache';
import type { Payee } from '../../network.js';
import type { Chain } from '../chain.js';
import { isAccount } from '../program/decode.js';
import {
  associatedTokenAddress,
  decodeTokenAccount,
  decodeWallet,
  TOKEN_PROGRAM_ID,
} from '../program/index.js';

const TOKEN_2022_PROGRAM_ID = new PublicKey('TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb');
/** The loaders, and the owners of sysvars, vote accounts and stake accounts. */
const KEYLESS_OWNERS = /^(BPFLoader|LoaderV4|NativeLoader|Sysvar|Vote|Stake)\w*1{19}$/;
const REMEMBERED_MS = 60_000;

const readyPayees = new WeakMap<Chain, LRUCache<string, Payee>>();

function accountProblem({ program }: Chain, account: AccountInfo<Buffer> | null): string | undefined {
  if (!account) return undefined;
  if (account.owner.equals(TOKEN_PROGRAM_ID) || account.owner.equals(TOKEN_2022_PROGRAM_ID))
    return "is a token account or a mint, and USDC sent to it would be lost; give its owner's address";
  if (account.executable) return 'is a program, and USDC sent to it would be lost';
  if (KEYLESS_OWNERS.test(account.owner.toBase58()))
    return "is one of the network's own accounts, and USDC sent to it would be lost";
  if (!account.owner.equals(program.programId)) return undefined;
  if (!isAccount('AgentWallet', account.data))
    return 'is an escrow, a record or another account of the Purser program that is no wallet, and USDC sent to it would be lost';
  return decodeWallet(account.data).mint.equals(program.usdcMint)
    ? undefined
    : 'is a wallet for another token, and USDC sent to it would be lost';
}

function tokenAccountProblem(owner: PublicKey, { data }: AccountInfo<Buffer>): string | undefined {
  const tokens = decodeTokenAccount(data);
  if (!tokens.owner.equals(owner))
    return `has given its USDC account to ${tokens.owner.toBase58()}, who would get the money`;
  return tokens.isFrozen ? 'has a USDC account that the issuer has frozen' : undefined;
}

/** Only a payee that is fit and has its token account is remembered: the others may change at any moment. */
export async function readPayee(chain: Chain, address: string, afresh = false): Promise<Payee> {
  const ready = readyPayees.get(chain) ?? new LRUCache<string, Payee>({ max: 10_000, ttl: REMEMBERED_MS });
  readyPayees.set(chain, ready);
  const known = afresh ? undefined : ready.get(address);
  if (known) return known;

  const owner = new PublicKey(address);
  const [account, tokens] = await Promise.all([
    chain.account(owner),
    chain.account(associatedTokenAddress(owner, chain.program.usdcMint)),
  ]);
  const canReceive = tokens?.owner.equals(TOKEN_PROGRAM_ID) ?? false;
  const problem =
    accountProblem(chain, account) ?? (tokens && canReceive ? tokenAccountProblem(owner, tokens) : undefined);
  if (canReceive && !problem) ready.set(address, { problem, canReceive });
  else ready.delete(address);
  return { problem, canReceive };
}
