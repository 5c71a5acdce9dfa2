import type { TransactionInstruction } from '@solana/web3.js';
import { emit } from '../../events/log/emit.js';
import type { Chain } from '../../networks/solana/chain.js';
import {
  type AgentWallet,
  decodePolicy,
  decodeWallet,
  type SpendPolicy,
} from '../../networks/solana/program/index.js';
import { ownerOf } from '../orgs/store.js';
import { chainTermsOf, differingTerms } from '../policies/chain-terms.js';
import { walletsBehind } from '../policies/changes.js';
import { type PolicyRules, rulesOf } from '../policies/store.js';
import type { Services } from '../services.js';
import { presentWallet, sourceOf } from './present.js';
import { isRegistered, isSynced, lockWallet, readWallet, saveWallet, type WalletRow } from './store.js';

const WALLETS_AT_ONCE = 16;

interface OnChain {
  account: AgentWallet | null;
  policy: SpendPolicy | null;
}

async function readOnChain(chain: Chain, walletId: string): Promise<OnChain> {
  const { addresses } = chain.program;
  const [account, policy] = await Promise.all([
    chain.account(addresses.wallet(walletId)),
    chain.account(addresses.policy(walletId)),
  ]);
  return {
    account: account?.data.length ? decodeWallet(account.data) : null,
    policy: policy?.data.length ? decodePolicy(policy.data) : null,
  };
}

/**
 * The version to store for something that the chain holds at `actual`. Normally that is ours. After an old
 * database was restored the chain can be ahead, or differ at the same number; then ours must pass it.
 */
function versionToStore(ours: number, actual: number, isSame: boolean): number {
  return actual > ours || (actual === ours && !isSame) ? actual + 1 : ours;
}

/** Notes what the chain holds, and answers what it should hold. The chain is read first, so ours is never older. */
function reconcile(
  services: Services,
  walletId: string,
  { account, policy }: OnChain,
): Promise<{ wallet: WalletRow; rules: PolicyRules }> {
  return services.db.transaction(async (tx) => {
    const before = await lockWallet(tx, walletId);
    const rules = await rulesOf(tx, before);
    const policyVersion = Number(policy?.version ?? 0);
    const statusVersion = Number(account?.statusVersion ?? 0);
    const hasRules = policy !== null && differingTerms(rules, policy).length === 0;
    const hasStatus = (account?.isActive ?? true) !== before.frozen;
    const wallet = saveWallet(tx, before, {
      policy_version: versionToStore(before.policy_version, policyVersion, hasRules),
      status_version: versionToStore(before.status_version, statusVersion, hasStatus),
      chain_policy_version: Math.max(before.chain_policy_version, policyVersion),
      chain_status_version: Math.max(before.chain_status_version, statusVersion),
    });
    if (isRegistered(wallet) && !isRegistered(before)) {
      emit(services, tx, sourceOf(wallet, walletId), {
        type: 'wallet.created',
        data: presentWallet(wallet),
      });
    }
    if (isSynced(wallet)) services.changes.publish(tx, walletId);
    if (isSynced(wallet) && wallet.policy_id) services.changes.publish(tx, wallet.policy_id);
    return { wallet, rules };
  });
}

/** Brings a wallet's accounts on the chain up to the database: registered, with its policy and its status. */
export async function syncWallet(services: Services, walletId: string, signal: AbortSignal): Promise<void> {
  const { chain, db } = services;
  const stored = await readWallet(db, walletId);
  if (isSynced(stored)) return;
  const owner = await ownerOf(services, stored.org_id);
  const keys = { agentId: walletId, owner: owner.publicKey, payer: chain.feePayer.publicKey };
  const tried = new Map<string, string>();

  // A refusal usually means that a later version has won, which the next reading shows.
  async function run(name: string, transactions: TransactionInstruction[][]): Promise<void> {
    if (tried.has(name))
      throw new Error(`The chain does not show ${name} of ${walletId}: ${tried.get(name)}`);
    for (const [index, instructions] of transactions.entries()) {
      const execution = await chain.execute({
        id: `${walletId}/${name}/${index}`,
        instructions,
        signers: [owner],
        signal,
      });
      tried.set(name, execution.status === 'refused' ? execution.reason : execution.status);
      if (execution.status !== 'confirmed') return;
    }
  }

  for (;;) {
    const onChain = await readOnChain(chain, walletId);
    if (onChain.account && !onChain.account.owner.equals(owner.publicKey)) {
      throw new Error(`Another key has registered ${walletId} on the chain`);
    }
    const { wallet, rules } = await reconcile(services, walletId, onChain);
    if (isSynced(wallet)) return;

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

export async function syncPolicy(services: Services, policyId: string, signal: AbortSignal): Promise<void> {
  for (;;) {
    const walletIds = await walletsBehind(services.db, policyId, WALLETS_AT_ONCE);
    if (walletIds.length === 0) return;
    await Promise.all(walletIds.map((walletId) => syncWallet(services, walletId, signal)));
  }
}
