import type { PublicKey } from '@solana/web3.js';
import type { Chain } from '../chain.js';
import { successesAt } from '../node/history.js';
import { readTransaction } from '../node/read-transaction.js';
import { ifUnreadable, Unreadable } from '../node/unreadable.js';
import { callsIn } from '../program/decode.js';
import type { AgentWallet } from '../program/index.js';

/** The places of the owner and the wallet among the accounts of `register_agent`. */
const [OWNER, WALLET] = [1, 2];

/**
 * Whether this key registered the wallet, and owns it. The `owner` field alone does not tell: a stranger can register a
 * wallet, become its guardian, write any key there, and later take out whatever was paid in.
 */
export async function isRegisteredBy(chain: Chain, wallet: AgentWallet, owner: PublicKey): Promise<boolean> {
  if (!wallet.owner.equals(owner)) return false;
  if (wallet.guard.version === 0) return true;
  const address = chain.program.addresses.wallet(wallet.agentId);
  for (const { signature } of (await successesAt(chain, address)).reverse()) {
    const landed = await readTransaction(chain.connection, signature).catch(ifUnreadable);
    if (landed instanceof Unreadable) continue;
    const registration = callsIn(landed.transaction.message, chain.program.programId).find(
      ({ name, accounts }) => name === 'register_agent' && accounts[WALLET]?.equals(address),
    );
    if (registration) return registration.accounts[OWNER]?.equals(owner) ?? false;
  }
  return false;
}
