import { taggedId } from '../../contracts/ids.js';
import { pageOf, pageQuery } from '../../contracts/schemas/list.js';
import { networkOf } from '../../contracts/schemas/network.js';
import {
  fundWallet,
  transfer,
  type WalletWithTransfer,
  walletWithTransfer,
  withdrawFromWallet,
} from '../../contracts/schemas/wallet.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { readPage } from '../../platform/db/page.js';
import { invalid } from '../../platform/errors.js';
import { noticeDepositsOf } from '../deposits/notice.js';
import { type Claim, EXPECTED, requireFees, WITHDRAWAL_ALLOWANCE } from '../fees/budget.js';
import { recoveredId } from '../restores/recovered.js';
import { type Call, type Route, route } from '../services.js';
import { insufficientFunds } from '../spending/obstacles.js';
import { refusalError } from '../spending/refusal.js';
import {
  insertTransfer,
  presentTransfer,
  readTransfer,
  type TransferTerms,
  workflowOf,
} from '../transfers/store.js';
import { fundsCheck, treasuryOn } from '../transfers/treasury.js';
import { walletFor } from '../wallets/access.js';
import { refuseIfAhead } from '../wallets/ahead.js';
import { refuseIfOff } from '../wallets/base-accounts.js';
import { refreshGuard } from '../wallets/follow-guard.js';
import { refuseIfGuarded } from '../wallets/guard.js';
import { isTended } from '../wallets/keeper.js';
import { readPayee } from '../wallets/payee.js';
import { presentWallet } from '../wallets/present.js';
import {
  availableIn,
  COLUMNS_ON,
  isOwnAddress,
  lockWallet,
  readWallet,
  saveWallet,
  type WalletRow,
} from '../wallets/store.js';

/** How long a funding's answer waits for the float to be filled, so that the first paid call is as quick as any. */
const FLOAT_WAIT_MS = 10_000;

/** `fees` is left out for a transfer that goes on whatever the fee budget says. */
async function startTransfer(
  call: Call,
  tx: Transaction,
  wallet: WalletRow,
  terms: Pick<TransferTerms, 'kind' | 'network' | 'amount' | 'recipient' | 'chain_memo'>,
  fees?: Pick<Claim, 'lamports' | 'allowance'>,
): Promise<string> {
  refuseIfAhead(wallet);
  const id = taggedId('trf', call.tag);
  if (fees) await requireFees(tx, { ...fees, orgId: wallet.org_id, subject: id, network: terms.network });
  const row = await insertTransfer(tx, wallet, {
    ...terms,
    id,
    key_id: call.caller.keyId,
    requested_by: call.caller.actor,
  });
  call.services.workflows.start(tx, workflowOf(row, wallet.agent_id));
  return id;
}

async function answerTransfer(call: Call, id: string): Promise<WalletWithTransfer> {
  const { db, changes } = call.services;
  const row = await call.outcome(
    id,
    () => readTransfer(db, id),
    ({ status }) => status !== 'pending',
  );
  const presented = presentTransfer(row);
  if (row.failure) throw refusalError({ violation: null, failure: row.failure }, { transfer: presented });
  const wallet = await changes.waitFor(row.wallet_id, {
    read: () => readWallet(db, row.wallet_id),
    until: isTended,
    timeoutMs:
      row.kind === 'funding' && row.network === 'solana' && row.status === 'confirmed' ? FLOAT_WAIT_MS : 0,
    signal: call.signal,
  });
  return { ...presentWallet(wallet), transfer: presented };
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
      const { services, caller } = call;
      const { amount } = call.body;
      const wallet = await walletFor(services.db, caller, call.param('wallet'));
      const recovered = await recoveredId(call, 'trf', amount);
      if (recovered) return answerTransfer(call, recovered);
      const network = call.body.network ?? 'solana';
      refuseIfOff(services, network, 'network');
      const requireFunds = await fundsCheck(services, network, caller.orgId);
      const id = await call.commit(async (tx) => {
        await requireFunds(tx, amount);
        return startTransfer(
          call,
          tx,
          wallet,
          { kind: 'funding', network, amount, recipient: null },
          { lamports: EXPECTED.signature },
        );
      });
      return answerTransfer(call, id);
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
      const { services, caller } = call;
      const { amount, to, chain_memo } = call.body;
      const found = await walletFor(services.db, caller, call.param('wallet'));
      const recovered = await recoveredId(call, 'trf', amount);
      if (recovered) return answerTransfer(call, recovered);
      const network = to ? networkOf(to) : (call.body.network ?? 'solana');
      if (network !== (call.body.network ?? network))
        throw invalid('to', `is an address on ${network}, and network says ${call.body.network}`);
      refuseIfOff(services, network, to ? 'to' : 'network');
      const columns = COLUMNS_ON[network];
      const payee = to ? await readPayee(services, to, true) : undefined;
      const problem = isOwnAddress(found, to) ? "is the wallet's own address" : payee?.problem;
      if (problem) throw invalid('to', problem);
      if (availableIn(found, network) < amount) await noticeDepositsOf(services, found, network);
      const recipient = to ?? (await treasuryOn(services, network, caller.orgId)).address;
      await refreshGuard(services, found);
      const chainTime = network === 'solana' && found.is_watched ? await services.chain.nowOrEstimate() : 0;
      const id = await call.commit(async (tx) => {
        const wallet = await lockWallet(tx, found.id);
        refuseIfAhead(wallet);
        if (availableIn(wallet, network) < amount)
          throw refusalError({ violation: null, failure: insufficientFunds(wallet, amount, network) }, {});
        refuseIfGuarded(wallet, network === 'solana' ? amount : 0n, chainTime);
        saveWallet(tx, wallet, { [columns.withdrawing]: wallet[columns.withdrawing] + amount });
        const lamports = payee?.canReceive === false ? EXPECTED.account : EXPECTED.signature;
        // No fee budget keeps an organisation from emptying a wallet into an account that exists.
        const fees =
          amount === wallet[columns.balance] && payee?.canReceive !== false
            ? undefined
            : { lamports, allowance: WITHDRAWAL_ALLOWANCE };
        return startTransfer(
          call,
          tx,
          wallet,
          { kind: 'withdrawal', network, amount, recipient, chain_memo },
          fees,
        );
      });
      return answerTransfer(call, id);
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
