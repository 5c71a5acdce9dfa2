// A wallet is frozen by itself, with its whole organisation, or by its guardian. Undoing one leaves the others in force.

import type { Actor } from '../../../contracts/schemas/activity.js';
import type { WorkflowStart } from '../../../contracts/workflows/temporal.js';
import type { WalletChangeInput } from '../../../contracts/workflows/wallet.js';
import { workflowIds } from '../../../contracts/workflows/workflow-ids.js';
import { emit } from '../../../events/log/emit.js';
import { EXPECTED } from '../../../networks/fees.js';
import { clock } from '../../../platform/clock.js';
import { lockOn, sql, type Transaction } from '../../../platform/db/database.js';
import { conflict } from '../../../platform/errors.js';
import { type OrgRow, readOrg } from '../../../store/orgs.js';
import { rulesOf } from '../../../store/policies.js';
import { lockWallet, lockWallets, saveWallet, type WalletRow } from '../../../store/wallets.js';
import { presentWallet, sourceOf } from '../../orgs/present-wallet.js';
import { refuseIfGuardFrozen } from '../../orgs/wallet-access.js';
import { requireNotaryFees } from '../../policy/fee-budget.js';
import type { Services } from '../../services.js';

/** Whoever may leave a wallet unfrozen takes this first, so that a freeze of the organisation misses none. */
export function lockFreezes(tx: Transaction, orgId: string, mode: 'shared' | 'alone'): void {
  tx.write(lockOn(`freezes/${orgId}`, mode));
}

/** `change` tells the changes of one wallet apart. The workflow brings the notary up to it, and delivers its events. */
export function walletWorkflow(wallet: WalletRow, change: string): WorkflowStart {
  return {
    type: 'walletChange',
    id: workflowIds.wallet(wallet.id, change),
    input: { walletId: wallet.id } satisfies WalletChangeInput,
    labels: { AgentId: wallet.agent_id },
  };
}

export function startChange(
  { workflows }: Services,
  tx: Transaction,
  wallet: WalletRow,
  change: string,
): void {
  workflows.start(tx, walletWorkflow(wallet, change));
}

type Status = Pick<WalletRow, 'frozen' | 'frozen_by' | 'frozen_with' | 'status_version'>;

/** Takes effect in the gateway at once. The caller holds the wallet's lock and sees to it that the chain follows. */
export function saveStatus(
  services: Services,
  tx: Transaction,
  locked: WalletRow,
  {
    reason,
    subjectId = locked.id,
    ...status
  }: Partial<Status> & { reason: string | null; subjectId?: string },
): WalletRow {
  const saved = saveWallet(tx, locked, {
    status_version: locked.status_version + 1,
    frozen_by: null,
    frozen_with: null,
    frozen_reason: reason,
    ...status,
  });
  const wallet = services.networks.notaryOf(saved)?.followStatus(tx, saved) ?? saved;
  const type = wallet.frozen ? 'wallet.frozen' : 'wallet.unfrozen';
  emit(services, tx, sourceOf(wallet, subjectId), { type, data: { ...presentWallet(wallet), reason } });
  return wallet;
}

interface Freeze {
  /** Null for the wallet's own freeze. */
  cause: WalletRow['frozen_with'];
  actor: Actor;
  reason: string | null;
  /** False once the guardian has replaced the owner key, so that the chain cannot be told. */
  canSign?: boolean;
}

export function freezeWith(
  services: Services,
  tx: Transaction,
  locked: WalletRow,
  { cause, actor, reason, canSign = true }: Freeze,
): WalletRow {
  const frozen = { frozen: true, frozen_by: actor, frozen_with: cause, frozen_reason: reason };
  if (locked.frozen) return cause === null && locked.frozen_with ? saveWallet(tx, locked, frozen) : locked;
  const status_version = locked.status_version + (canSign ? 1 : 0);
  if (canSign) startChange(services, tx, locked, `status-${status_version}`);
  return saveStatus(services, tx, locked, { ...frozen, status_version, reason });
}

async function hasExpired(tx: Transaction, wallet: WalletRow): Promise<boolean> {
  const { expires_at } = await rulesOf(tx, wallet);
  return expires_at !== null && expires_at <= clock.date();
}

/** Ends a locked wallet's freeze, unless there is another reason for one. */
export async function thaw(
  services: Services,
  tx: Transaction,
  locked: WalletRow,
  org: OrgRow,
  reason: string | null,
): Promise<WalletRow> {
  if (await hasExpired(tx, locked)) return saveWallet(tx, locked, { frozen_with: null });
  if (locked.guard_frozen) return saveWallet(tx, locked, { frozen_with: 'guardian' });
  if (org.frozen_by) return saveWallet(tx, locked, { frozen_with: 'org', frozen_by: org.frozen_by });
  startChange(services, tx, locked, `status-${locked.status_version + 1}`);
  return saveStatus(services, tx, locked, { frozen: false, reason });
}

export async function unfreezeWallet(
  services: Services,
  tx: Transaction,
  { id, org_id, policy_id }: WalletRow,
  reason: string | null,
): Promise<WalletRow> {
  lockFreezes(tx, org_id, 'shared');
  // The shared lock keeps the policy's expiry from missing this wallet.
  const isExpired = await tx.first(sql`
    select from (select * from policies where id = ${policy_id} for share) policy where expires_at <= now() or expiry_applied`);
  if (isExpired)
    throw conflict(
      'policy_expired',
      "The wallet's policy has expired. Give it a later date, or give the wallet another policy.",
    );
  const [org, locked] = await Promise.all([readOrg(tx, org_id), lockWallet(tx, id)]);
  if (!locked.frozen) return locked;
  refuseIfGuardFrozen(locked, 409);
  if (org.frozen_by) throw conflict('org_frozen', 'The whole organisation is frozen. Unfreeze that first.');
  await requireNotaryFees(services, tx, locked, EXPECTED.signature);
  return thaw(services, tx, locked, org, reason);
}

/** With an actor it freezes every wallet, and with null it unfreezes those that were not frozen before. */
export async function setOrgFreeze(
  services: Services,
  tx: Transaction,
  orgId: string,
  actor: Actor | null,
  reason: string | null,
): Promise<void> {
  lockFreezes(tx, orgId, 'alone');
  const before = await readOrg(tx, orgId);
  if (!before.frozen_by === !actor) return;
  const wallets = await lockWallets(
    tx,
    sql`org_id = ${orgId} and ${actor ? sql`not frozen` : sql`frozen_with = 'org'`}`,
  );
  for (const wallet of wallets) {
    if (actor) freezeWith(services, tx, wallet, { cause: 'org', actor, reason });
    else await thaw(services, tx, wallet, { ...before, frozen_by: null }, reason);
  }

  tx.write(sql`update organisations set frozen_by = ${actor} where id = ${orgId}`);
}
