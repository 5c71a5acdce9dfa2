// A guardian acts on the notary, and Purser follows.

import { keylessActor } from '../../../contracts/schemas/activity.js';
import { guardProposal, proposeGuard } from '../../../contracts/schemas/wallet.js';
import { emit } from '../../../events/log/emit.js';
import type { GuardChange } from '../../../networks/core.js';
import { EXPECTED } from '../../../networks/fees.js';
import { logActivity } from '../../../platform/activity.js';
import type { Transaction } from '../../../platform/db/database.js';
import { readOrg } from '../../../store/orgs.js';
import type { WalletRow } from '../../../store/wallets.js';
import { presentWallet, sourceOf } from '../../orgs/present-wallet.js';
import { walletFor } from '../../orgs/wallet-access.js';
import { requireNotaryFees } from '../../policy/fee-budget.js';
import { type Route, route, type Services } from '../../services.js';
import { freezeWith, startChange, thaw } from './freezes.js';

export async function followGuard(
  services: Services,
  tx: Transaction,
  before: WalletRow,
  { guardian, owner, isOurs, isFrozen }: GuardChange,
): Promise<void> {
  const actor = keylessActor('guardian', guardian);
  let wallet = before;
  if (wallet.guard_frozen)
    wallet = freezeWith(services, tx, wallet, {
      cause: 'guardian',
      actor,
      reason: 'guardian',
      canSign: isOurs,
    });
  else if (wallet.frozen_with === 'guardian')
    wallet = await thaw(services, tx, wallet, await readOrg(tx, wallet.org_id), 'guardian');
  const fields = { guardian: wallet.guardian, daily_cap: wallet.guard_cap, frozen: isFrozen, owner };
  logActivity(tx, { orgId: wallet.org_id, actor, action: 'guard.changed', subjectId: wallet.id, fields });
  emit(services, tx, sourceOf(wallet, wallet.id), {
    type: 'wallet.guard_changed',
    data: presentWallet(wallet),
  });
  startChange(services, tx, wallet, `guard-${wallet.guard_version}`);
}

export const guardRoute: Route = route({
  method: 'post',
  path: '/v1/wallets/{wallet}/guard',
  name: 'wallets.guard',
  summary: 'Propose a guardian, and get the transaction by which it accepts or changes its cap',
  access: 'admin',
  body: proposeGuard,
  answer: guardProposal,
  async handle({ services, caller, param, body: { guardian, daily_cap }, signal, commit }) {
    const { db, networks } = services;
    const wallet = await walletFor(db, caller, param('wallet'));
    const notary = networks.requireNotary('A guardian');
    await db.transaction((tx) => requireNotaryFees(services, tx, wallet, EXPECTED.signature));
    const transaction = await notary.proposeGuardian(wallet, guardian, daily_cap, signal);
    await commit(async () => wallet.id);
    return { guardian, transaction };
  },
});
