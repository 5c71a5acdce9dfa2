// Checks a request to move money. Each function asks the networks what it must, and returns the part that belongs in the
// request's transaction.

import { taggedId } from '../../../contracts/ids.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import { EXPECTED } from '../../../networks/fees.js';
import { isOrgAddress, isOwnAddress, NETWORKS } from '../../../networks/registry.js';
import type { Transaction } from '../../../platform/db/database.js';
import { sql } from '../../../platform/db/database.js';
import { ApiError, invalid } from '../../../platform/errors.js';
import { availableOn, balanceOn, readAccounts } from '../../../store/accounts.js';
import { readOrg } from '../../../store/orgs.js';
import { refuseIfOutOfSync } from '../../../store/out-of-sync.js';
import type { TransferRow, TransferTerms } from '../../../store/transfers.js';
import { readTransfer } from '../../../store/transfers.js';
import type { WalletRow } from '../../../store/wallets.js';
import { lockWallet } from '../../../store/wallets.js';
import { refreshGuard, refuseIfGuardFrozen } from '../../orgs/wallet-access.js';
import type { Claim } from '../../policy/fee-budget.js';
import { requireFees, WITHDRAWAL_ALLOWANCE } from '../../policy/fee-budget.js';
import { insufficientFunds } from '../../policy/obstacles.js';
import type { Call } from '../../services.js';
import { refusalError } from '../refusal.js';
import { recoveredId } from '../repeats.js';
import { noticeDeposits } from '../spends/current-books.js';
import { refuseIfTooManyPending, startTransfer } from './store.js';
import { fundsCheck } from './treasury-funds.js';

/** Stores the transfer, and returns its id. */
export type Accept = (tx: Transaction) => Promise<string>;

interface Wanted extends Pick<TransferTerms, 'amount' | 'chain_memo' | 'sale_id' | 'reason'> {
  network?: NetworkName | null | undefined;
}

/** `fees` is left out for a transfer that goes on whatever the fee budget says. */
async function store(
  { services, caller, tag }: Call,
  tx: Transaction,
  wallet: WalletRow | null,
  terms: Omit<TransferTerms, 'id' | 'org_id' | 'wallet_id'>,
  fees?: Pick<Claim, 'lamports' | 'allowance'>,
): Promise<string> {
  if (wallet) refuseIfOutOfSync(wallet);
  await refuseIfTooManyPending(tx, caller.orgId);
  const id = taggedId(wallet ? 'trf' : 'wdr', tag);
  if (fees) await requireFees(tx, { ...fees, orgId: caller.orgId, subject: id, network: terms.network });
  const asker = { key_id: caller.keyId, requested_by: caller.actor, is_keyed: tag !== undefined };
  await startTransfer(
    services,
    tx,
    { ...terms, ...asker, id, org_id: caller.orgId, wallet_id: wallet?.id ?? null },
    wallet?.agent_id,
  );
  return id;
}

/** No fee budget keeps an organisation from emptying a wallet or its treasury into an account that exists. */
function withdrawalFees(
  isAll: boolean,
  canReceive: boolean,
): Pick<Claim, 'lamports' | 'allowance'> | undefined {
  if (isAll && canReceive) return undefined;
  return { lamports: canReceive ? EXPECTED.signature : EXPECTED.account, allowance: WITHDRAWAL_ALLOWANCE };
}

export async function prepareFunding(call: Call, wallet: WalletRow, wanted: Wanted): Promise<Accept> {
  const { services, caller } = call;
  const network = services.networks.require(wanted.network ?? wallet.default_network, 'network').name;
  const requireFunds = await fundsCheck(services, network, caller.orgId);
  return async (tx) => {
    await requireFunds(tx, wanted.amount);
    return store(
      call,
      tx,
      wallet,
      { ...wanted, kind: 'funding', network, recipient: null },
      { lamports: EXPECTED.signature },
    );
  };
}

/** Without `to`, it goes to the treasury. */
export async function prepareWithdrawal(
  call: Call,
  found: WalletRow,
  { to, ...wanted }: Wanted & { to?: string | null | undefined },
): Promise<Accept> {
  const { services, caller } = call;
  const { db, networks } = services;
  const { amount } = wanted;
  const {
    name: network,
    treasuryOf,
    capBreach,
    readPayee,
  } = to
    ? networks.requireFor(found, { ...wanted, to })
    : networks.require(wanted.network ?? found.default_network, 'network');
  const { hasMemos, title } = NETWORKS[network];
  if (wanted.chain_memo && !hasMemos)
    throw invalid('chain_memo', `cannot be sent on ${title}, where a transfer has no memo of its own`);
  const payee = to ? await readPayee(to, true) : undefined;
  const problem = isOwnAddress(found, to) ? "is the wallet's own address" : payee?.problem;
  if (problem) throw invalid('to', problem);
  if (availableOn(found, network) < amount) await noticeDeposits(services, found, network);
  const recipient = to ?? (await treasuryOf(await readOrg(db, caller.orgId))).address;
  await refreshGuard(services, found);
  const now = found.is_watched ? await networks.now() : 0;

  return async (tx) => {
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
    const fees = withdrawalFees(amount === balanceOn(wallet, network), payee?.canReceive !== false);
    return store(call, tx, wallet, { ...wanted, kind: 'withdrawal', network, recipient }, fees);
  };
}

export async function prepareTreasuryWithdrawal(
  call: Call,
  { to, ...wanted }: Wanted & { to: string },
): Promise<Accept> {
  const {
    services,
    caller: { orgId },
  } = call;
  const { name: network, readPayee } = services.networks.requireFor(await readAccounts(services.db, orgId), {
    ...wanted,
    to,
  });
  const requireFunds = await fundsCheck(services, network, orgId);
  if (await services.db.first(sql`select where ${isOrgAddress(orgId, to)}`))
    throw invalid('to', "is one of the organisation's own addresses; to fill a wallet, fund it");
  const payee = await readPayee(to, true);
  if (payee.problem) throw invalid('to', payee.problem);

  return async (tx) => {
    const fees = withdrawalFees((await requireFunds(tx, wanted.amount)) === wanted.amount, payee.canReceive);
    return store(call, tx, null, { ...wanted, kind: 'withdrawal', network, recipient: to }, fees);
  };
}

/** Returns the transfer's id. A repeat gets that of its first request, whatever the checks would say by now. */
export async function acceptOnce(
  call: Call<{ amount?: bigint | null }>,
  prefix: 'trf' | 'wdr',
  prepare: () => Promise<Accept>,
): Promise<string> {
  const known = (await recoveredId(call, prefix, call.body.amount ?? undefined)) ?? call.earlier?.result;
  return typeof known === 'string' ? known : call.commit(await prepare());
}

/** Waits for a transfer as its request asks, and throws if it has failed. `details` puts it into that error. */
export async function awaitTransfer(
  call: Call,
  id: string,
  details: (row: TransferRow) => Record<string, unknown>,
): Promise<TransferRow> {
  const row = await call.outcome(
    id,
    () => readTransfer(call.services.db, id),
    ({ status }) => status !== 'pending',
  );
  if (row.failure) throw refusalError({ violation: null, failure: row.failure }, details(row));
  return row;
}
