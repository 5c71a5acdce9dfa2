// Whatever leaves a wallet or a treasury is one EIP-3009 authorization. Our relayer submits it, or a seller does.

import { isId } from '../../contracts/ids.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { OutOfStep, Unavailable } from '../../platform/errors.js';
import { availableOn, type Holder, readAccounts } from '../../store/accounts.js';
import { type OrgRow, readOrg } from '../../store/orgs.js';
import { waitForOperator, waitForReconcile } from '../../store/out-of-sync.js';
import { ageOf, wasRestoredLately } from '../../store/restores.js';
import { lockSpend, type PaymentRow, readSpend } from '../../store/spends.js';
import type { TransferRow } from '../../store/transfers.js';
import { lockWallet, readWallet, type WalletRow } from '../../store/wallets.js';
import { type Network, payeeFailure } from '../network.js';
import {
  type DirectRail,
  type Landed,
  OBJECTIONS,
  type Outcome,
  type Purchase,
  type Rail,
  type Refused,
  type SellerRail,
  type Sending,
  type Settlement,
} from '../rail.js';
import { treasuryKey, walletKey } from './addresses.js';
import {
  findAuthorization,
  landedIn,
  noteLanding,
  poll,
  readStatus,
  type StoredAuthorization,
  storeAuthorization,
} from './authorizations.js';
import { type Authorization, type Evm, nonceOf } from './chain.js';
import { readLogs } from './watcher.js';
import { toWire } from '../base/wire.js';

/** How long an authorization that we relay ourselves stays valid. */
export const RELAYED_SECONDS = 600n;
/** What mppx's own client gives a challenge that names no end. */
const DEFAULT_SECONDS = 300n;
const HASH = /^0x[0-9a-f]{64}$/i;

const NONCE_TAKEN: Failure = {
  code: 'offer_changed',
  message: 'The seller gave a challenge that another payment has answered already. Nothing moved.',
};

const RAIL: Rail = { via: 'base', pocket: 'available', sequenced: 'never', accepts: () => true };

interface Terms {
  payee: string;
  amount: bigint;
  nonce: string;
  validBefore(now: bigint): bigint;
}

async function sign(
  { chain }: Evm,
  key: Promise<Buffer>,
  { validBefore, ...terms }: Terms,
): Promise<Authorization> {
  const [now, secret] = await Promise.all([chain.now(), key]);
  return chain.authorize(secret, { ...terms, validAfter: 0n, validBefore: validBefore(now) });
}

/**
 * Throws while the chain has less than the books allow for, with `amount` still unsigned. A funding may have been undone
 * by a reorg, or money may have left that a restored database has forgotten, which the logs will show.
 */
async function requireBookedFunds(
  { db, chain }: Evm,
  before: Holder,
  { id, base_address }: WalletRow | OrgRow,
  amount: bigint,
): Promise<void> {
  const held = await chain.balanceOf(base_address ?? '');
  const isShort = (books: Holder): boolean => held < availableOn(books, 'base') + amount;
  if (isShort(before) && isShort(await readAccounts(db, id)))
    throw new Unavailable(
      `${isId('org', id) ? 'The treasury' : id} holds less on Base than its books say, and signs nothing until that is explained`,
    );
}

async function signPayment(
  evm: Evm,
  { wallet_id, payee, amount }: PaymentRow,
  terms: Pick<Terms, 'nonce' | 'validBefore'>,
): Promise<Authorization | Refused> {
  const wallet = await readWallet(evm.db, wallet_id);
  const [signed, fitness] = await Promise.all([
    sign(evm, walletKey(evm, wallet), { ...terms, payee, amount }),
    evm.chain.readPayee(payee, true),
    requireBookedFunds(evm, wallet, wallet, amount),
  ]);
  const failure = payeeFailure(fitness);
  return failure ? { status: 'refused', failure } : signed;
}

/** Takes in what a restored database has forgotten, so that neither a withdrawal nor its request is paid twice. */
async function requireCurrentTreasury(evm: Evm, { org_id, created_at, amount }: TransferRow): Promise<void> {
  const { db } = evm;
  if ((await ageOf(db, created_at)) === 'fresh' && !(await wasRestoredLately(db))) return;
  await readLogs(evm);
  if (await db.first(sql`select from base_strays where org_id = ${org_id} and booked_as is null limit 1`))
    throw waitForReconcile('the database lacks a transaction on Base');
  await requireBookedFunds(evm, await readAccounts(db, org_id), await readOrg(db, org_id), amount);
}

async function signTransfer(
  evm: Evm,
  transfer: TransferRow,
  terms: Pick<Terms, 'nonce' | 'validBefore'>,
): Promise<Authorization> {
  const { org_id, wallet_id, amount, recipient } = transfer;
  const wallet = wallet_id ? await readWallet(evm.db, wallet_id) : undefined;
  if (wallet?.ahead_reason) throw waitForReconcile(wallet.ahead_reason);
  if (!wallet) await requireCurrentTreasury(evm, transfer);
  else if (recipient) await requireBookedFunds(evm, wallet, wallet, amount);
  const payee = recipient ?? (wallet && evm.chain.addressOf(await walletKey(evm, wallet))) ?? '';
  return sign(evm, wallet && recipient ? walletKey(evm, wallet) : treasuryKey(evm, org_id), {
    ...terms,
    payee,
    amount,
  });
}

async function settlementOf(
  evm: Evm,
  { id, amount }: StoredAuthorization,
  landed: Landed | undefined,
): Promise<Settlement> {
  return {
    status: 'settled',
    paid: landed ? amount : 0n,
    landed,
    at: await evm.now(),
    isFinal: !landed,
    store: (tx) => noteLanding(tx, id, landed),
  };
}

interface Relayed {
  sign(terms: Pick<Terms, 'nonce' | 'validBefore'>): Promise<Authorization | Refused>;
  /** Takes the lock under which it is stored or failed, and so never both. False if it has ended. */
  lock(tx: Transaction): Promise<boolean>;
}

/** Stores the one authorization, and relays it until it is paid or never can be. */
async function relay(
  evm: Evm,
  { id, org_id: orgId }: PaymentRow | TransferRow,
  relayed: Relayed,
  { lastLook, refuse, signal }: Sending,
): Promise<Outcome> {
  const { db, chain } = evm;
  const stored = (await findAuthorization(db, id)) ?? (await signAndStore());
  if (!stored) return { status: 'reported' };

  async function signAndStore(): Promise<StoredAuthorization | undefined> {
    // There is no second one, so none is signed while the relayer could only watch it expire.
    await chain.relayer.requireGas();
    const signed = await relayed.sign({ nonce: nonceOf(id), validBefore: (now) => now + RELAYED_SECONDS });
    await db.transaction(async (tx) => {
      if (!(await relayed.lock(tx)) || (await findAuthorization(tx, id))) return;
      if ('failure' in signed) return refuse(tx, signed.failure);
      const objection = await lastLook(tx, null);
      return objection
        ? refuse(tx, OBJECTIONS[objection])
        : storeAuthorization(tx, { id, orgId, isRelayed: true }, signed);
    });
    return findAuthorization(db, id);
  }

  return poll(async () => {
    // Anyone can submit it, and it expires whatever the relayer's trouble, so its status is read even then.
    const trouble = await chain.relayer.relay(stored, stored).catch((error: unknown) => error);
    const found = await readStatus(evm, stored);
    if (found.status !== 'open') return settlementOf(evm, stored, landedIn(found));
    if (trouble) throw trouble;
    return undefined;
  }, signal);
}

export function paymentRail(evm: Evm): Rail & DirectRail {
  async function lock(tx: Transaction, id: string): Promise<boolean> {
    const { spend, wallet } = await lockSpend(tx, id, readSpend);
    if (spend.state === 'reserved' && wallet.ahead_reason) throw waitForReconcile(wallet.ahead_reason);
    return spend.state === 'reserved';
  }
  return {
    ...RAIL,
    submit: (payment, sending) =>
      relay(
        evm,
        payment,
        { sign: (terms) => signPayment(evm, payment, terms), lock: (tx) => lock(tx, payment.id) },
        sending,
      ),
  };
}

export function transferRail(evm: Evm): Network['transfers'] {
  async function lock(tx: Transaction, { id, wallet_id }: TransferRow): Promise<boolean> {
    if (wallet_id) await lockWallet(tx, wallet_id);
    return (
      (await tx.run(sql`select from transfers where id = ${id} and status = 'pending' for no key update`)) > 0
    );
  }
  return {
    staysValid: true,
    submit: (transfer, sending) =>
      relay(
        evm,
        transfer,
        { sign: (terms) => signTransfer(evm, transfer, terms), lock: (tx) => lock(tx, transfer) },
        sending,
      ),
  };
}

async function termsOf(
  { db }: Evm,
  { payment, offer: { authorization: wanted } }: Purchase,
): Promise<Pick<Terms, 'nonce' | 'validBefore'>> {
  if (!wanted) throw new OutOfStep(`${payment.id} has no offer on Base`);
  if ('seconds' in wanted)
    return { nonce: nonceOf(payment.id), validBefore: (now) => now + BigInt(wanted.seconds) };
  // Under a new challenge's nonce the token would not know a forgotten authorization for the same payment.
  if ((await ageOf(db, payment.asked_at)) === 'restored') throw waitForOperator(payment.id);
  return {
    nonce: wanted.nonce,
    validBefore: (now) => (wanted.validBefore === null ? now + DEFAULT_SECONDS : BigInt(wanted.validBefore)),
  };
}

export function sellerRail(evm: Evm): SellerRail {
  const { db, chain } = evm;
  return {
    ...RAIL,
    async sign(purchase) {
      const { id, org_id: orgId } = purchase.payment;
      const signed = await signPayment(evm, purchase.payment, await termsOf(evm, purchase));
      if ('failure' in signed) return signed;
      return {
        status: 'signed',
        transfer: JSON.stringify(toWire(signed)),
        store: async (tx) =>
          (await storeAuthorization(tx, { id, orgId, isRelayed: false }, signed)) || {
            status: 'refused',
            failure: NONCE_TAKEN,
          },
      };
    },
    async checkReceipt({ payment }, named) {
      const stored = HASH.test(named) ? await findAuthorization(db, payment.id) : undefined;
      const landed = stored && (await chain.paidIn(stored, named).catch(() => undefined));
      return landed && settlementOf(evm, stored, landed);
    },
    async status({ payment }) {
      const stored = await findAuthorization(db, payment.id);
      if (!stored) throw new OutOfStep(`${payment.id} has no authorization`);
      const found = await readStatus(evm, stored);
      return found.status === 'open' ? undefined : settlementOf(evm, stored, landedIn(found));
    },
  };
}
