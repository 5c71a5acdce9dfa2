import type { TransactionInstruction } from '@solana/web3.js';
import { sql } from '../../../platform/db/database.js';
import { derivedSecret } from '../../../store/org-keys.js';
import { markOutOfSync } from '../../../store/out-of-sync.js';
import { type PolicyRules, rulesOf } from '../../../store/policies.js';
import {
  isRegistered,
  isSynced,
  lockWallet,
  readWallet,
  saveWallet,
  type WalletRow,
} from '../../../store/wallets.js';
import { ownerOf } from '../signer.js';
import type { Solana } from '../solana.js';
import { type Addressed, chainIdOf, withAddresses } from './addresses.js';
import { outOfSyncReason } from './compare.js';
import { type OnChain, readOnChain } from './on-chain.js';
import { chainTermsOf, differingTerms } from './policy-terms.js';
import { isRegisteredBy } from './registration.js';

/**
 * Our version and the chain's, as they are to be stored for something that the chain holds at `actual`. After an old
 * database was restored the chain can be ahead, or differ at the same number. A change of ours that is not sent yet
 * must then pass it. Without one, the chain's later version is left for `purser reconcile` to follow.
 */
function versionsToStore(ours: number, known: number, actual: number, isSame: boolean): [number, number] {
  if (actual > ours && known >= ours) return [ours, known];
  return [actual > ours || (actual === ours && !isSame) ? actual + 1 : ours, Math.max(known, actual)];
}

/** Notes what the chain holds, and returns what it should hold. The chain is read first, so ours is never older. */
function noteChain(
  solana: Solana,
  walletId: string,
  { account, policy }: OnChain,
): Promise<{ wallet: WalletRow; rules: PolicyRules }> {
  return solana.db.transaction(async (tx) => {
    const before = await lockWallet(tx, walletId);
    const rules = await rulesOf(tx, before);
    const policyVersion = Number(policy?.version ?? 0);
    const statusVersion = Number(account?.statusVersion ?? 0);
    const hasRules = policy !== null && differingTerms(rules, policy).length === 0;
    const hasStatus = (account?.isActive ?? true) !== before.frozen;
    const [policy_version, chain_policy_version] = versionsToStore(
      before.policy_version,
      before.chain_policy_version,
      policyVersion,
      hasRules,
    );
    const [status_version, chain_status_version] = versionsToStore(
      before.status_version,
      before.chain_status_version,
      statusVersion,
      hasStatus,
    );
    const wallet = saveWallet(tx, before, {
      policy_version,
      status_version,
      chain_policy_version,
      chain_status_version,
    });
    return { wallet: solana.core.noteSynced(tx, wallet), rules };
  });
}

/**
 * Anyone who sees a registration on its way can take its id first. The next name cannot be foreseen without the
 * owner's key, and is the same for every worker and after a restore.
 */
async function takeAnotherName(solana: Solana, taken: WalletRow): Promise<void> {
  const { db, chain, log } = solana;
  const { addresses } = chain.program;
  const suffix = (
    await derivedSecret(solana, taken.org_id, `purser wallet name after ${chainIdOf(taken)}`)
  ).toString('hex', 0, 8);
  const chainId = `${taken.id}.${suffix}`;
  log.warn(
    { wallet_id: taken.id, address: taken.address },
    "another key has registered a wallet's address, so it takes a new one",
  );
  await db.run(sql`
    update wallets set chain_id = ${chainId}, address = ${addresses.wallet(chainId).toBase58()},
      token_account = ${addresses.tokenAccount(chainId).toBase58()},
      ledger_address = case when ledger_address is not null then ${addresses.ledger(chainId).toBase58()} end
    where id = ${taken.id} and address = ${taken.address} and chain_policy_version = 0`);
}

/** Brings a wallet's accounts on the chain up to the database: registered, with its policy and its status. */
export async function syncWallet(solana: Solana, walletId: string, signal: AbortSignal): Promise<Addressed> {
  const { chain, db } = solana;
  const stored = await withAddresses(solana, await readWallet(db, walletId));
  if (isSynced(stored)) return stored;
  const owner = await ownerOf(solana, stored.org_id);
  const chainId = chainIdOf(stored);
  const keys = { agentId: chainId, owner: owner.publicKey, payer: chain.feePayer.publicKey };
  const tried = new Map<string, string>();

  // A refusal usually means that a later version has won, which the next reading shows.
  async function run(name: string, transactions: TransactionInstruction[][]): Promise<void> {
    if (tried.has(name))
      throw new Error(`The chain does not show ${name} of ${walletId}: ${tried.get(name)}`);
    for (const [index, instructions] of transactions.entries()) {
      const execution = await chain.execute({
        id: `${walletId}/${name}${chainId.slice(walletId.length)}/${index}`,
        orgId: stored.org_id,
        instructions,
        signers: [owner],
        signal,
      });
      tried.set(name, execution.status === 'refused' ? execution.reason : execution.status);
      if (execution.status !== 'confirmed') return;
    }
  }

  for (;;) {
    const onChain = await readOnChain(chain, chainId);
    if (onChain.account && isRegistered(stored) && !onChain.account.owner.equals(owner.publicKey))
      throw new Error(`Another key owns ${walletId} on the chain`);
    if (
      onChain.account &&
      !isRegistered(stored) &&
      !(await isRegisteredBy(chain, onChain.account, owner.publicKey))
    ) {
      await takeAnotherName(solana, stored);
      return syncWallet(solana, walletId, signal);
    }
    const reason = outOfSyncReason(await readWallet(db, walletId), onChain);
    if (reason) await markOutOfSync(solana, walletId, reason);
    const { wallet, rules } = await noteChain(solana, walletId, onChain);
    if (isSynced(wallet)) return withAddresses(solana, wallet);

    const change = { ...keys, version: BigInt(wallet.policy_version), policy: chainTermsOf(rules) };
    if (!onChain.account) {
      await run(`register-${change.version}`, chain.program.registrationTransactions(change));
    } else if (wallet.chain_status_version < wallet.status_version) {
      const setStatus = wallet.frozen ? chain.program.deactivateAgent : chain.program.reactivateAgent;
      await run(`status-${wallet.status_version}`, [
        [setStatus({ ...keys, version: BigInt(wallet.status_version) })],
      ]);
    } else {
      await run(`policy-${change.version}`, chain.program.policyTransactions(change));
    }
  }
}
