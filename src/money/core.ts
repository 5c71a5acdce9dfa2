// Books what the networks report by themselves. `networks/core.ts` says what each function means.

import { isId, isTransferId } from '../contracts/ids.js';
import { workflowIds } from '../contracts/workflows/workflow-ids.js';
import type { Core } from '../networks/core.js';
import type { Landed } from '../networks/rail.js';
import type { Networks } from '../networks/registry.js';
import type { Transaction } from '../platform/db/database.js';
import { isRegistered, isSynced, lockWallet, saveWallet, type WalletRow } from '../store/wallets.js';
import { announceCreated } from './admin/wallets/changes.js';
import { lockFreezes } from './admin/wallets/freezes.js';
import { followGuard } from './admin/wallets/guardians.js';
import { type Movement, postAtOnce } from './books/books.js';
import { afterPosting } from './books/in-memory.js';
import { createAdmission } from './paying/admission.js';
import { bookDeposit } from './paying/deposits.js';
import { finalizePayment } from './paying/payments/finality.js';
import { announceSigned, bookSettlements } from './paying/spends/settle.js';
import { failSpend } from './paying/spends/update.js';
import { finalizeTransfer, takeInTransfer } from './paying/transfers/settle.js';
import { dayAfter } from './policy/budgets.js';
import { noteRefusal } from './policy/obstacles.js';
import { finalizeSale } from './selling/transitions.js';
import type { Services } from './services.js';

async function finalize(
  services: Services,
  tx: Transaction,
  id: string,
  landed: Landed | undefined,
): Promise<void> {
  const finish = isTransferId(id) ? finalizeTransfer : isId('sale', id) ? finalizeSale : finalizePayment;
  await finish(services, tx, id, landed);
  if (landed) return;
  services.log.error({ id }, 'a reorg has undone it for good');
  services.workflows.start(tx, { type: 'reversal', id: workflowIds.reversal(id), input: { subjectId: id } });
}

function noteSynced(services: Services, tx: Transaction, before: WalletRow): WalletRow {
  const wallet =
    before.awaits_registration && isRegistered(before) ? announceCreated(services, tx, before) : before;
  const waiting = isSynced(wallet) ? [wallet.id, wallet.org_id, wallet.policy_id] : [];
  for (const key of waiting) if (key) services.changes.publish(tx, key);
  return wallet;
}

function createCore(services: Services): Core {
  return {
    announceSigned: (...given) => announceSigned(services, ...given),
    bookPayments: async (tx, wallet, policy, settled) =>
      (await bookSettlements(services, tx, { wallet, policy }, settled)).wallet,
    failPayment: (...given) => failSpend(services, ...given),
    noteRefusal,
    countAppended: (tx, wallet, policy, counted) =>
      saveWallet(tx, wallet, {
        ...dayAfter(wallet, counted, policy),
        unappended: wallet.unappended - counted.amount,
      }),
    moveFloat(tx, wallet, move) {
      const owner = wallet.id;
      const movement: Movement = {
        ...move,
        kind: 'float',
        from: { owner, pocket: 'available' },
        to: { owner, pocket: 'float' },
      };
      postAtOnce(tx, movement, null);
      return afterPosting(wallet, movement);
    },
    finalize: (...given) => finalize(services, ...given),
    bookDeposit: (...given) => bookDeposit(services, ...given),
    takeInTransfer: (...given) => takeInTransfer(services, ...given),
    noteSynced: (...given) => noteSynced(services, ...given),
    lockStatus(tx, { id, org_id }) {
      lockFreezes(tx, org_id, 'shared');
      return lockWallet(tx, id);
    },
    followGuard: (...given) => followGuard(services, ...given),
  };
}

export type GivenServices = Omit<Services, 'networks' | 'admission'>;

/** The core needs the networks, and each of them the core. `open` must not call it yet. */
export function createServices(given: GivenServices, open: (core: Core) => Networks): Services {
  const services = {
    ...given,
    admission: createAdmission(given.db, given.options.maxUnfinished),
  } as Services;
  services.networks = open(createCore(services));
  return services;
}
