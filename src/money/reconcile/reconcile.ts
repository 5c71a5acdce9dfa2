import { PublicKey } from '@solana/web3.js';
import { RECHECK_SIGNAL } from '../../contracts/workflows/approval.js';
import { TASK_QUEUE } from '../../contracts/workflows/temporal.js';
import type { AgentWallet } from '../../networks/solana/program/index.js';
import { isRegisteredBy } from '../../networks/solana/registration.js';
import { sql } from '../../platform/db/database.js';
import { type OrgRow, orgsNamed } from '../orgs/store.js';
import { readEpoch } from '../restores/epoch.js';
import type { Services } from '../services.js';
import { adoptAll } from '../unfinished.js';
import { readOnChain } from '../wallets/on-chain.js';
import { chainIdOf, isRegistered, type WalletRow } from '../wallets/store.js';
import { baseChanges } from './base.js';
import type { Change } from './change.js';
import { entryChanges } from './entries.js';
import { ledgerChanges } from './ledgers.js';
import { movementChanges } from './movements.js';
import { ruleChanges } from './rules.js';
import { treasuryTotals, walletTotals } from './totals.js';
import { forgottenWallets } from './wallets.js';

export interface ReconcileOptions {
  /** By default, every organisation. */
  orgId?: string;
  /** Without it, nothing changes. */
  apply: boolean;
  onChange(change: Omit<Change, 'apply'>): void;
}

/** Each step is found only once the one before it has been applied, if they are applied. */
async function* changesOf(services: Services, org: OrgRow, apply: boolean): AsyncGenerator<Change> {
  const { db, chain } = services;
  const forgotten: WalletRow[] = [];
  for await (const change of forgottenWallets(services, org)) {
    forgotten.push(change.wallet);
    yield change;
  }
  const stored = await db.rows<WalletRow>(sql`select * from wallets where org_id = ${org.id} order by id`);
  const read = await Promise.all(
    [...stored, ...(apply ? [] : forgotten)].map(async (wallet) => ({
      wallet,
      ...(await readOnChain(chain, chainIdOf(wallet))),
    })),
  );
  const owner = new PublicKey(org.owner_address);
  const owned: Array<{ wallet: WalletRow; account: AgentWallet }> = [];
  for (const { wallet, account } of read) {
    if (!account?.owner.equals(owner)) continue;
    if (isRegistered(wallet) || (await isRegisteredBy(chain, account, owner)))
      owned.push({ wallet, account });
  }

  // Histories are listed after the entries are booked, so that a vault's closing is not taken for a deposit.
  yield* entryChanges(
    services,
    owned.map(({ wallet }) => wallet),
  );
  // Before the ledgers, whose reports are taken off what has left on Base.
  yield* baseChanges(services, org, apply);
  const withFloats: WalletRow[] = [];
  for (const { wallet } of owned) withFloats.push(yield* ledgerChanges(services, wallet));
  for (const wallet of [...withFloats, undefined]) {
    const markDone = yield* movementChanges(services, org, wallet);
    if (apply) await markDone();
  }
  for (const { wallet, account } of owned) {
    yield* ruleChanges(services, wallet);
    yield* walletTotals(services, wallet, account);
  }
  yield* treasuryTotals(services, org);
}

/** A workflow may be waiting for something that its row has passed, or that the database has forgotten. */
async function recheckRunning({ workflows }: Services): Promise<void> {
  const query = `ExecutionStatus = "Running" and TaskQueue = "${TASK_QUEUE}" and WorkflowType in ("payment", "paidCall", "escrow")`;
  for await (const { workflowId } of workflows.client.workflow.list({ query }))
    await workflows.signal(workflowId, RECHECK_SIGNAL);
}

/** Brings the books to the chain. It sends no transaction, can be repeated, and can run beside a live system. */
export async function reconcile(
  services: Services,
  { orgId, apply, onChange }: ReconcileOptions,
): Promise<void> {
  if (apply) await readEpoch(services);
  for (const org of await orgsNamed(services.db, orgId)) {
    for await (const { apply: applyChange, kind, id, message } of changesOf(services, org, apply)) {
      if (apply) await applyChange();
      onChange({ kind, id, message });
    }
  }
  await services.workflows.settle();
  if (apply) await recheckRunning(services);
  const onMissing = (id: string): void =>
    onChange({ kind: 'workflow', id, message: 'start it: its row is unfinished and it is not running' });
  await adoptAll(services, { apply, onMissing, isPatient: false });
}
