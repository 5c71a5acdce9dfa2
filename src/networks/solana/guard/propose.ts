import type { PublicKey } from '@solana/web3.js';
import { newId } from '../../../contracts/ids.js';
import { sql } from '../../../platform/db/database.js';
import { conflict, invalid } from '../../../platform/errors.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Chain } from '../chain.js';
import { unsignedTransaction } from '../node/unsigned.js';
import { memoInstruction } from '../program/index.js';
import { failureOf, MAX_DROPS } from '../rails/failures.js';
import { ownerOf } from '../signer.js';
import type { Solana } from '../solana.js';
import { chainIdOf } from '../wallets/addresses.js';
import { readLedgerOnChain } from '../wallets/on-chain.js';

/** The owner's half of setting a guardian. It binds nobody until the guardian signs `set_guard`. */
export async function proposeGuardian(
  solana: Pick<Solana, 'db' | 'vault' | 'transit' | 'chain'>,
  wallet: WalletRow,
  guardian: PublicKey,
  signal: AbortSignal,
): Promise<void> {
  const { db, chain } = solana;
  if (!(await chain.supports('set_guard')))
    throw conflict(
      'program_outdated',
      'The deployed program has no guardians. The operator must run: purser program deploy',
    );
  const [agentId, address] = [chainIdOf(wallet), guardian.toBase58()];
  const { account } = await readLedgerOnChain(chain, agentId);
  if (!account) throw conflict('wallet_pending', 'The wallet is not on the chain yet. Try again shortly.');
  if (account.guard.isSet && !account.guard.guardian?.equals(guardian))
    throw conflict(
      'already_guarded',
      `The wallet's guardian is ${account.guard.guardian}, which alone can change that.`,
    );
  const isOurs = await db.first(sql`
    select from organisations where owner_address = ${address} union all select from wallets where ${address} in (address, spender) limit 1`);
  if (isOurs || guardian.equals(chain.feePayer.publicKey))
    throw invalid('guardian', "is one of Purser's own addresses, and would be stolen with the rest");

  await db.run(sql`update wallets set is_watched = true where id = ${wallet.id}`);
  if (account.guard.guardian?.equals(guardian)) return;
  const owner = await ownerOf(solana, wallet.org_id);
  const name = newId('guard');
  const execution = await chain.execute({
    id: `${wallet.id}/${name}`,
    orgId: wallet.org_id,
    instructions: [
      chain.program.proposeGuardian({ agentId, owner: owner.publicKey, guardian }),
      memoInstruction(name),
    ],
    creates: null,
    signers: [owner],
    maxDrops: MAX_DROPS,
    signal,
  });
  if (execution.status !== 'confirmed') throw conflict('chain_refused', failureOf(execution).message);
}

/** The transaction by which the guardian accepts, unsigned and in base64. */
export async function acceptanceOf(
  chain: Chain,
  wallet: WalletRow,
  guardian: PublicKey,
  dailyCap: bigint,
): Promise<string> {
  const acceptance = chain.program.setGuard({ agentId: chainIdOf(wallet), guardian, dailyCap });
  const transaction = unsignedTransaction(guardian, [acceptance], (await chain.blockhash()).blockhash);
  return Buffer.from(transaction.serialize()).toString('base64');
}
