// What the hold and the float share: both give the seller a plain transfer to submit.

import { type Queryable, sql, type Transaction } from '../../../platform/db/database.js';
import type { Landed, Purchase, PurchaseTerms, Refused } from '../../rail.js';
import type { Chain } from '../chain.js';
import { feeOf } from '../node/cost.js';
import type { Sources } from '../solana.js';
import { tagInCall } from '../tags.js';
import { fitsOneTransfer, hasFailed } from './purchase-transfer.js';

/** The columns of a paid call that its rail keeps. */
export interface CallState {
  /** When its hold was opened. */
  opened_slot: bigint | null;
  opened_at: bigint | null;
  last_valid_block_height: bigint | null;
  /** These two are set only for a transfer out of a float. */
  spender_signature: string | null;
  landing: Landed | null;
}

export function readCallState(db: Queryable, id: string): Promise<CallState> {
  return db.one<CallState>(
    sql`select opened_slot, opened_at, last_valid_block_height, spender_signature, landing from paid_calls where id = ${id}`,
  );
}

/** Nothing checks the payees when the seller collects, so before the signing is the last moment to. */
export async function unfitPayee(chain: Chain, { legs }: PurchaseTerms): Promise<Refused | undefined> {
  const payees = await Promise.all(
    legs.map(async ({ to }) => ({ to, ...(await chain.readPayee(to, true)) })),
  );
  const unfit = payees.find(({ problem }) => problem);
  return (
    unfit && {
      status: 'refused',
      failure: {
        code: 'invalid_payee',
        message: `The seller's payee ${unfit.to} ${unfit.problem}. Nothing moved.`,
      },
    }
  );
}

/** Returns what books the transfer's fee, if we paid one. A seller can send it so that it fails, which costs the fee too. */
export async function feeOfCall(
  chain: Chain,
  { payment: { id, org_id }, offer, transfer }: Purchase,
  isPaid: boolean,
): Promise<(tx: Transaction) => Promise<void>> {
  const bytes = transfer && offer.sponsor === null ? Buffer.from(transfer, 'base64') : undefined;
  const lamports = bytes && (isPaid || (await hasFailed(chain, bytes))) ? feeOf(bytes) : 0n;
  return async (tx) => {
    if (lamports > 0n)
      await chain.bookFee(tx, {
        id,
        orgId: org_id,
        subject: id,
        network: 'solana',
        amount: lamports,
        lamports,
      });
  };
}

/** An owner key or a float's key signs as the spender, and that one signature would also make it pay the seller's fee. */
export async function termsProblem(
  { db, chain }: Sources,
  terms: PurchaseTerms,
  isOwnSale: () => Promise<boolean>,
): Promise<string | undefined> {
  const { sponsor } = terms;
  const isOurs =
    sponsor === chain.feePayer.address
      ? !(await isOwnSale())
      : sponsor &&
        (await db.first(sql`
    select from organisations where owner_address = ${sponsor} union all select from wallets where spender = ${sponsor}`));
  if (isOurs) return `it names one of Purser's own keys (${sponsor}) as its fee payer`;
  if (terms.legs.some(({ memo }) => tagInCall(memo)))
    return 'its memo has the form by which Purser marks its own payments';
  return fitsOneTransfer(chain, terms) ? undefined : 'its transfers do not fit one transaction';
}
