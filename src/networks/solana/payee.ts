import { PublicKey } from '@solana/web3.js';
import { LRUCache } from 'lru-cache';
import type { Payee } from '../network.js';
import type { Chain } from './chain.js';
import { associatedTokenAddress, TOKEN_PROGRAM_ID } from './program/index.js';

const TOKEN_2022_PROGRAM_ID = new PublicKey('TokenzQdBNbLqP5VEhdkAS6EPFLC1PHnBqCXEpPxuEb');
const REMEMBERED_MS = 60_000;

const readyPayees = new WeakMap<Chain, LRUCache<string, Payee>>();

/** Only a payee that is fit and has its token account is remembered: the others may change at any moment. */
export async function readPayee(chain: Chain, address: string): Promise<Payee> {
  const ready = readyPayees.get(chain) ?? new LRUCache<string, Payee>({ max: 10_000, ttl: REMEMBERED_MS });
  readyPayees.set(chain, ready);
  const known = ready.get(address);
  if (known) return known;

  const owner = new PublicKey(address);
  const [account, tokenAccount] = await Promise.all([
    chain.account(owner),
    chain.account(associatedTokenAddress(owner, chain.program.usdcMint)),
  ]);
  const payee: Payee = {
    problem: undefined,
    canReceive: tokenAccount?.owner.equals(TOKEN_PROGRAM_ID) ?? false,
  };
  if (account?.owner.equals(TOKEN_PROGRAM_ID) || account?.owner.equals(TOKEN_2022_PROGRAM_ID)) {
    payee.problem =
      "is a token account or a mint, and USDC sent to it would be lost; give its owner's address";
  } else if (account?.executable) {
    payee.problem = 'is a program, and USDC sent to it would be lost';
  }
  if (payee.canReceive && !payee.problem) ready.set(address, payee);
  return payee;
}
