// A refund is a transfer that names its sale.

import type { z } from 'zod';
import { formatAmount, greatest, least } from '../../contracts/amount.js';
import { networkOf } from '../../contracts/schemas/network.js';
import type { refundSale, SaleWithRefund } from '../../contracts/schemas/sale.js';
import { hasAddress, NETWORKS, treasuryAddresses } from '../../networks/registry.js';
import { clock } from '../../platform/clock.js';
import type { Queryable } from '../../platform/db/database.js';
import { lockOn, sql } from '../../platform/db/database.js';
import { conflict } from '../../platform/errors.js';
import { readOrg } from '../../store/orgs.js';
import { checkEpoch } from '../../store/restores.js';
import type { SaleRow } from '../../store/sales.js';
import { BUYING_PAYMENT, showSale } from '../../store/sales.js';
import type { WalletRow } from '../../store/wallets.js';
import { readWallets } from '../../store/wallets.js';
import type { Accept } from '../paying/transfers/accept.js';
import {
  acceptOnce,
  awaitTransfer,
  prepareFunding,
  prepareTreasuryWithdrawal,
  prepareWithdrawal,
} from '../paying/transfers/accept.js';
import { presentRefund } from '../paying/transfers/store.js';
import type { Call, Services } from '../services.js';

/** By then the scans have found the transfers that a restore forgot. */
const AFTER_RESTORE_MS = 900_000;

/** The account that was paid, which is the treasury if there is no wallet, and where the refund goes. */
interface Parties {
  seller: WalletRow | undefined;
  /** Given if it is a wallet of the same organisation. */
  buyer: WalletRow | undefined;
  to: string;
}

async function partiesOf({ db }: Services, sale: SaleRow): Promise<Parties> {
  const { id, org_id, pay_to, payer } = sale;
  const ownWallet = async (address: string): Promise<WalletRow | undefined> =>
    (await readWallets(db, sql`org_id = ${org_id} and ${hasAddress(address)}`))[0];
  // An agent's payment is signed by its organisation's key or by its float's, and neither is its wallet.
  const [agent] = await readWallets(
    db,
    sql`
    id = (select wallet_id from spends where id = (select ${BUYING_PAYMENT} from sales s where id = ${id}))`,
  );
  const to = (agent && NETWORKS[networkOf(pay_to)].walletAddress(agent)?.address) ?? payer;
  const [org, seller, buyer] = await Promise.all([readOrg(db, org_id), ownWallet(pay_to), ownWallet(to)]);
  if (!seller && !treasuryAddresses(org).includes(pay_to))
    throw conflict(
      'paid_outside',
      `This sale paid ${pay_to}, which is neither the treasury nor a wallet here. Refund it from there.`,
    );
  return { seller, buyer, to };
}

/** What is neither refunded nor on its way. A withdrawal to the buyer that a restore forgot may have been a refund. */
async function refundable(db: Queryable, sale: SaleRow, { seller, to }: Parties): Promise<bigint> {
  const paidAccount = seller
    ? sql`wallet_id = ${seller.id}`
    : sql`wallet_id is null and org_id = ${sale.org_id}`;
  const { sum } = await db.one<{ sum: bigint }>(sql`
    select coalesce(sum(amount), 0)::bigint as sum from (
      select amount, status from transfers where sale_id = ${sale.id}
      union all select amount, status from transfers
      where ${paidAccount} and requested_by is null and recipient = ${to} and created_at >= ${sale.created_at}
    ) refunds where status <> 'failed'`);
  return greatest(0n, sale.amount - sum);
}

function requireLeft(left: bigint, amount: bigint): void {
  if (left === 0n) throw conflict('already_refunded', 'All of this sale is refunded, or on its way back.');
  if (amount > left)
    throw conflict('refund_too_large', `Only ${formatAmount(left)} USDC of this sale is left to refund.`);
}

async function requireFinal(services: Services, { status, is_final, created_at }: SaleRow): Promise<void> {
  if (status === 'failed') throw conflict('sale_not_final', 'This sale failed, so its buyer paid nothing.');
  if (status === 'pending' || !is_final)
    throw conflict(
      'sale_not_final',
      'The payment for this sale is not final yet. Try again in a few minutes.',
    );
  const { since } = await checkEpoch(services);
  if (since > created_at.getTime() && clock.now() - since < AFTER_RESTORE_MS)
    throw conflict(
      'reconcile_required',
      'The database was just restored, and may lack a refund of this sale. Try again 15 minutes after the restore.',
    );
}

async function prepareRefund(
  call: Call<z.output<typeof refundSale>>,
  sale: SaleRow,
  parties: Parties,
): Promise<Accept> {
  const { services, body } = call;
  const { seller, buyer, to } = parties;
  await requireFinal(services, sale);
  const left = await refundable(services.db, sale, parties);
  const wanted = {
    amount: body.amount ?? left,
    network: networkOf(sale.pay_to),
    sale_id: sale.id,
    reason: body.reason,
  };

  const accept = await (seller
    ? prepareWithdrawal(call, seller, { ...wanted, to })
    : buyer
      ? prepareFunding(call, buyer, wanted)
      : prepareTreasuryWithdrawal(call, { ...wanted, to }));
  return async (tx) => {
    tx.write(lockOn(`refund/${sale.id}`));
    // Only here, after the idempotency key is claimed: a racing copy of this request may be what took the rest.
    requireLeft(least(left, await refundable(tx, sale, parties)), wanted.amount);
    return accept(tx);
  };
}

export async function refund(
  call: Call<z.output<typeof refundSale>>,
  sale: SaleRow,
): Promise<SaleWithRefund> {
  const { services } = call;
  const parties = await partiesOf(services, sale);
  const prefix = parties.seller || parties.buyer ? 'trf' : 'wdr';
  const id = await acceptOnce(call, prefix, () => prepareRefund(call, sale, parties));
  const row = await awaitTransfer(call, id, () => ({ sale_id: sale.id }));
  return { ...(await showSale(services.db, sale.id)), refund: presentRefund(row) };
}
