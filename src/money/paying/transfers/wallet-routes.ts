import { taggedId } from '../../../contracts/ids.js';
import { pageOf, pageQuery } from '../../../contracts/schemas/list.js';
import {
  fundWallet,
  transfer,
  type WalletWithTransfer,
  walletWithTransfer,
  withdrawFromWallet,
} from '../../../contracts/schemas/wallet.js';
import { EXPECTED } from '../../../networks/fees.js';
import { isOwnAddress, NETWORKS } from '../../../networks/registry.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { readPage } from '../../../platform/db/page.js';
import { ApiError, invalid } from '../../../platform/errors.js';
import { availableOn, balanceOn } from '../../../store/accounts.js';
import { readOrg } from '../../../store/orgs.js';
import { refuseIfOutOfSync } from '../../../store/out-of-sync.js';
import { readTransfer, type TransferTerms } from '../../../store/transfers.js';
import { isFlushed, lockWallet, readWallet, type WalletRow } from '../../../store/wallets.js';
import { presentWallet } from '../../orgs/present-wallet.js';
import { refreshGuard, refuseIfGuardFrozen, walletFor } from '../../orgs/wallet-access.js';
import { type Claim, requireFees, WITHDRAWAL_ALLOWANCE } from '../../policy/fee-budget.js';
import { insufficientFunds } from '../../policy/obstacles.js';
import { type Call, type Route, route } from '../../services.js';
import { refusalError } from '../refusal.js';
import { recoveredId } from '../repeats.js';
import { noticeDeposits } from '../spends/current-books.js';
import { presentTransfer, refuseIfTooManyPending, startTransfer } from './store.js';
import { fundsCheck } from './treasury-routes.js';

/** How long a funding's answer waits for the float to be filled, so that the first paid call is as quick as any. */
const FLOAT_WAIT_MS = 10_000;

/** `fees` is left out for a transfer that goes on whatever the fee budget says. */
async function acceptTransfer(
  call: Call,
  tx: Transaction,
  wallet: WalletRow,
  terms: Pick<TransferTerms, 'kind' | 'network' | 'amount' | 'recipient' | 'chain_memo'>,
  fees?: Pick<Claim, 'lamports' | 'allowance'>,
): Promise<string> {
  refuseIfOutOfSync(wallet);
  await refuseIfTooManyPending(tx, wallet.org_id);
  const id = taggedId('trf', call.tag);
  if (fees) await requireFees(tx, { ...fees, orgId: wallet.org_id, subject: id, network: terms.network });
  const asker = {
    key_id: call.caller.keyId,
    requested_by: call.caller.actor,
    is_keyed: call.tag !== undefined,
  };
  await startTransfer(
    call.services,
    tx,
    { ...terms, ...asker, id, org_id: wallet.org_id, wallet_id: wallet.id },
    wallet.agent_id,
  );
  return id;
}

async function answerTransfer(call: Call, walletId: string, id: string): Promise<WalletWithTransfer> {
  const { db, changes, networks } = call.services;
  const row = await call.outcome(
    id,
    () => readTransfer(db, id),
    ({ status }) => status !== 'pending',
  );
  const presented = presentTransfer(row);
  if (row.failure) throw refusalError({ violation: null, failure: row.failure }, { transfer: presented });
  const wallet = await changes.waitFor(row.wallet_id ?? walletId, {
    read: () => readWallet(db, row.wallet_id ?? walletId),
    until: isFlushed,
    timeoutMs:
      row.kind === 'funding' && row.network === networks.notary?.network && row.status === 'confirmed'
        ? FLOAT_WAIT_MS
        : 0,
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
      if (recovered) return answerTransfer(call, wallet.id, recovered);
      const network = services.networks.require(call.body.network ?? wallet.default_network, 'network').name;
      const requireFunds = await fundsCheck(services, network, caller.orgId);
      const id = await call.commit(async (tx) => {
        await requireFunds(tx, amount);
        return acceptTransfer(
          call,
          tx,
          wallet,
          { kind: 'funding', network, amount, recipient: null },
          { lamports: EXPECTED.signature },
        );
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
      const { services, caller } = call;
      const { amount, to, chain_memo } = call.body;
      const found = await walletFor(services.db, caller, call.param('wallet'));
      const recovered = await recoveredId(call, 'trf', amount);
      if (recovered) return answerTransfer(call, found.id, recovered);
      const { db, networks } = services;
      const {
        name: network,
        treasuryOf,
        capBreach,
        readPayee,
      } = to
        ? networks.requireFor(found, { ...call.body, to })
        : networks.require(call.body.network ?? found.default_network, 'network');
      const { hasMemos, title } = NETWORKS[network];
      if (chain_memo && !hasMemos)
        throw invalid('chain_memo', `cannot be sent on ${title}, where a transfer has no memo of its own`);
      const payee = to ? await readPayee(to, true) : undefined;
      const problem = isOwnAddress(found, to) ? "is the wallet's own address" : payee?.problem;
      if (problem) throw invalid('to', problem);
      if (availableOn(found, network) < amount) await noticeDeposits(services, found, network);
      const recipient = to ?? (await treasuryOf(await readOrg(db, caller.orgId))).address;
      await refreshGuard(services, found);
      const now = found.is_watched ? await networks.now() : 0;

      const id = await call.commit(async (tx) => {
        const wallet = await lockWallet(tx, found.id);
        refuseIfOutOfSync(wallet);
        if (availableOn(wallet, network) < amount)
          throw refusalError(
            { violation: null, failure: insufficientFunds(services, wallet, amount, network) },
            {},
          );
        refuseIfGuardFrozen(wallet, 403);
        const breach = capBreach?.(wallet, { amount, pocket: 'available' }, now);
        if (breach) throw new ApiError(403, 'guard_cap', breach.message);
        const lamports = payee?.canReceive === false ? EXPECTED.account : EXPECTED.signature;
        // No fee budget keeps an organisation from emptying a wallet into an account that exists.
        const fees =
          amount === balanceOn(wallet, network) && payee?.canReceive !== false
            ? undefined
            : { lamports, allowance: WITHDRAWAL_ALLOWANCE };
        return acceptTransfer(
          call,
          tx,
          wallet,
          { kind: 'withdrawal', network, amount, recipient, chain_memo },
          fees,
        );
      });
      return answerTransfer(call, found.id, id);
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
