import { pageOf, pageQuery } from '../../../contracts/schemas/list.js';
import {
  fundWallet,
  transfer,
  type WalletWithTransfer,
  walletWithTransfer,
  withdrawFromWallet,
} from '../../../contracts/schemas/wallet.js';
import { sql } from '../../../platform/db/database.js';
import { readPage } from '../../../platform/db/page.js';
import { isFlushed, readWallet, refuseIfArchived } from '../../../store/wallets.js';
import { presentWallet } from '../../orgs/present-wallet.js';
import { walletFor } from '../../orgs/wallet-access.js';
import { type Call, type Route, route } from '../../services.js';
import { acceptOnce, awaitTransfer, prepareFunding, prepareWithdrawal } from './accept.js';
import { presentTransfer } from './store.js';

/** How long a funding's answer waits for the float to be filled, so that the first paid call is as quick as any. */
const FLOAT_WAIT_MS = 10_000;

async function answerTransfer(call: Call, walletId: string, id: string): Promise<WalletWithTransfer> {
  const { db, changes, networks } = call.services;
  const row = await awaitTransfer(call, id, (failed) => ({ transfer: presentTransfer(failed) }));
  const wallet = await changes.waitFor(row.wallet_id ?? walletId, {
    read: () => readWallet(db, row.wallet_id ?? walletId),
    until: isFlushed,
    timeoutMs:
      row.kind === 'funding' && row.network === networks.notary?.network && row.status === 'confirmed'
        ? FLOAT_WAIT_MS
        : 0,
    signal: call.signal,
  });
  return { ...presentWallet(wallet), transfer: presentTransfer(row) };
}

export const transferRoutes: Route[] = [
  route({
    method: 'post',
    path: '/v1/wallets/{wallet}/fund',
    name: 'wallets.fund',
    summary: 'Move USDC from the treasury to a wallet',
    access: 'admin',
    body: fundWallet,
    answer: walletWithTransfer,
    waits: true,
    async handle(call) {
      const wallet = await walletFor(call.services.db, call.caller, call.param('wallet'));
      const id = await acceptOnce(call, 'trf', () => {
        refuseIfArchived(wallet);
        return prepareFunding(call, wallet, call.body);
      });
      return answerTransfer(call, wallet.id, id);
    },
  }),
  route({
    method: 'post',
    path: '/v1/wallets/{wallet}/withdraw',
    name: 'wallets.withdraw',
    summary: 'Take USDC out of a wallet, also a frozen one',
    access: 'admin',
    body: withdrawFromWallet,
    answer: walletWithTransfer,
    waits: true,
    async handle(call) {
      const wallet = await walletFor(call.services.db, call.caller, call.param('wallet'));
      const id = await acceptOnce(call, 'trf', () => prepareWithdrawal(call, wallet, call.body));
      return answerTransfer(call, wallet.id, id);
    },
  }),
  route({
    method: 'get',
    path: '/v1/wallets/{wallet}/transfers',
    name: 'wallets.transfers',
    summary: "List a wallet's fundings and withdrawals",
    access: 'agent',
    query: pageQuery,
    answer: pageOf(transfer),
    async handle({ services, caller, param, query }) {
      const wallet = await walletFor(services.db, caller, param('wallet'));
      return readPage(services.db, {
        select: sql`select * from transfers where wallet_id = ${wallet.id}`,
        query,
        present: presentTransfer,
      });
    },
  }),
];
