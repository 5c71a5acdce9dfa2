import { pageOf } from '../../../contracts/schemas/list.js';
import * as schemas from '../../../contracts/schemas/wallet.js';
import type { Queryable } from '../../../platform/db/database.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { andAmong, andEqual, readPage } from '../../../platform/db/page.js';
import type { Editable } from '../../../platform/http/edits.js';
import { editableOf } from '../../../platform/http/edits.js';
import {
  isFlushed,
  isSynced,
  lockWallet,
  parseWallet,
  readWallet,
  type StoredWallet,
  WALLET_COLUMNS,
  type WalletRow,
} from '../../../store/wallets.js';
import { presentWallet } from '../../orgs/present-wallet.js';
import { refreshGuard, teamFor, walletFor } from '../../orgs/wallet-access.js';
import { stopOutcome } from '../../paying/stop-outcome.js';
import { type Call, type Route, route } from '../../services.js';
import { archiveWallet, IS_HIDDEN, unarchiveWallet } from './archive.js';
import { createWallet, updateWallet } from './changes.js';
import { freezeWith, unfreezeWallet } from './freezes.js';

/** Commits a change of a wallet, and returns the wallet once the chain has followed. */
async function changeWallet(
  call: Call,
  change: (tx: Transaction) => Promise<WalletRow>,
  outcome = call.outcome,
): Promise<schemas.Wallet> {
  const id = await call.commit(async (tx) => (await change(tx)).id);
  const isDone = (wallet: WalletRow): boolean => isSynced(wallet) && isFlushed(wallet);
  return presentWallet(await outcome(id, () => readWallet(call.services.db, id), isDone));
}

function statusRoute(action: 'freeze' | 'unfreeze', summary: string): Route {
  return route({
    method: 'post',
    path: `/v1/wallets/{wallet}/${action}`,
    name: `wallets.${action}`,
    summary,
    access: action === 'freeze' ? 'approver' : 'admin',
    scoped: true,
    body: schemas.freezeWallet,
    answer: schemas.wallet,
    waits: true,
    handle(call) {
      async function change(tx: Transaction): Promise<WalletRow> {
        const wallet = await walletFor(tx, call.caller, call.param('wallet'));
        const reason = call.body.reason ?? null;
        if (action === 'unfreeze') return unfreezeWallet(call.services, tx, wallet, reason);
        // Freezing goes on past the fee budget.
        return freezeWith(call.services, tx, await lockWallet(tx, wallet.id), {
          cause: null,
          actor: call.caller.actor,
          reason,
        });
      }
      return changeWallet(call, change, action === 'freeze' ? stopOutcome(call) : call.outcome);
    },
  });
}

async function editable({ caller, param }: Call, db: Queryable): Promise<Editable> {
  return editableOf(presentWallet(await walletFor(db, caller, param('wallet'))), schemas.updateWallet);
}

function archiveRoute(
  action: string,
  summary: string,
  change: (tx: Transaction, wallet: WalletRow) => Promise<WalletRow>,
): Route {
  return route({
    method: 'post',
    path: `/v1/wallets/{wallet}/${action}`,
    name: `wallets.${action}`,
    summary,
    access: 'admin',
    answer: schemas.wallet,
    async handle({ services, caller, param, commit }) {
      const id = await commit(
        async (tx) => (await change(tx, await walletFor(tx, caller, param('wallet')))).id,
      );
      return presentWallet(await readWallet(services.db, id));
    },
  });
}

export const walletRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/wallets',
    name: 'wallets.create',
    summary: 'Create a wallet for an agent',
    access: 'admin',
    body: schemas.createWallet,
    answer: schemas.wallet,
    waits: true,
    handle: (call) =>
      changeWallet(call, (tx) => createWallet(call.services, tx, call.caller.orgId, call.body)),
  }),
  route({
    method: 'get',
    path: '/v1/wallets',
    name: 'wallets.list',
    summary: 'List wallets',
    access: 'agent',
    query: schemas.listWallets,
    answer: pageOf(schemas.wallet),
    async handle({ services, caller, query }) {
      const team = query.team === undefined ? undefined : await teamFor(services.db, caller, query.team);
      const select = sql`
        select ${WALLET_COLUMNS} from wallets w where org_id = ${caller.orgId}
        and ${IS_HIDDEN} = ${query.archived === 'true'} ${andEqual('team_id', team?.id)}
        ${andAmong('id', caller.walletIds)} ${andEqual('policy_id', query.policy_id)}`;
      return readPage(services.db, {
        select,
        query,
        present: (row: StoredWallet) => presentWallet(parseWallet(row)),
      });
    },
  }),
  route({
    method: 'get',
    path: '/v1/wallets/{wallet}',
    name: 'wallets.get',
    summary: 'Read a wallet, by its id or its agent_id',
    access: 'agent',
    answer: schemas.wallet,
    editable,
    handle: async ({ services, caller, param }) =>
      presentWallet(await refreshGuard(services, await walletFor(services.db, caller, param('wallet')))),
  }),
  route({
    method: 'patch',
    path: '/v1/wallets/{wallet}',
    name: 'wallets.update',
    summary: "Change a wallet's policy, team, refill, labels, low-balance threshold, ledger or float",
    access: 'admin',
    body: schemas.updateWallet,
    editable,
    answer: schemas.wallet,
    waits: true,
    handle: (call) =>
      changeWallet(call, async (tx) =>
        updateWallet(call.services, tx, await walletFor(tx, call.caller, call.param('wallet')), call.body),
      ),
  }),
  statusRoute('freeze', 'Stop a wallet from spending'),
  statusRoute('unfreeze', 'Let a frozen wallet spend again'),
  archiveRoute('archive', 'Hide an empty wallet from lists, and revoke its keys', archiveWallet),
  archiveRoute('unarchive', 'Bring an archived wallet back', unarchiveWallet),
];
