// Whatever leaves a wallet or a treasury is one authorization. Our relayer submits it, or a seller does.

import { isId } from '../../contracts/ids.js';
import type { Failure } from '../../contracts/schemas/fields.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { OutOfStep, Unavailable } from '../../platform/errors.js';
import { availableOn, type Holder, readAccounts } from '../../store/accounts.js';
import { type OrgRow, readOrg } from '../../store/orgs.js';
import { waitForReconcile } from '../../store/out-of-sync.js';
import { ageOf, wasRestoredLately } from '../../store/restores.js';
import { lockSpend, type PaymentRow, readSpend } from '../../store/spends.js';
import type { TransferRow } from '../../store/transfers.js';
import { lockWallet, readWallet, type WalletRow } from '../../store/wallets.js';
import { type Network, payeeFailure } from '../network.js';
import type { Instrument } from '../rail.js';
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
  isPaidSoon,
  landedIn,
  noteLanding,
  poll,
  readStatus,
  type StoredAuthorization,
  storeAuthorization,
} from './authorizations.js';
import { type Authorization, type Evm, nonceOf, RELAYED_SECONDS } from './chain.js';
import { paymentNonce, requireNoForgottenCopy } from './restores.js';
import { readLogs } from './watcher.js';

const HASH = /^0x[0-9a-f]{64}$/i;

const NONCE_TAKEN: Failure = {
  code: 'offer_changed',
  message: 'The seller gave a challenge that another payment has answered already. Nothing moved.',
};

/** Signs with a wallet's or a treasury's key. `now` is the chain's time. */
export type Authorize = (secret: Buffer, now: bigint) => Promise<Authorization>;

export function evmRail(via: string): Rail {
  return { via, pocket: 'available', sequenced: 'never', accepts: ({ spend }) => spend.ceiling === null };
}

async function sign({ chain }: Evm, key: Promise<Buffer>, authorize: Authorize): Promise<Authorization> {
  return authorize(...(await Promise.all([key, chain.now()])));
}

function forRelayer({ chain }: Evm, amount: bigint, payee: string, nonce: string): Authorize {
  return (secret, now) =>
    chain.authorize(secret, {
      payee,
      amount,
      nonce,
      validAfter: 0n,
      validBefore: now + RELAYED_SECONDS,
    });
}

/**
 * Throws while the chain has less than the books allow for, with `amount` still unsigned. A funding may have been undone
 * by a reorg, or money may have left that a restored database has forgotten, which the logs will show.
 */
async function requireBookedFunds(
  { db, chain }: Evm,
  before: Holder,
  holder: WalletRow | OrgRow,
  amount: bigint,
): Promise<void> {
  const { name, title, column } = chain.definition;
  const { id } = holder;
  const held = await chain.balanceOf(holder[column] ?? '');
  const isShort = (books: Holder): boolean => held < availableOn(books, name) + amount;
  if (isShort(before) && isShort(await readAccounts(db, id)))
    throw new Unavailable(
      `${isId('org', id) ? 'The treasury' : id} holds less on ${title} than its books say, and signs nothing until that is explained`,
    );
}

async function signPayment(
  evm: Evm,
  { wallet_id, payee, amount }: PaymentRow,
  authorize: Authorize,
): Promise<Authorization | Refused> {
  const wallet = await readWallet(evm.db, wallet_id);
  const [signed, fitness] = await Promise.all([
    sign(evm, walletKey(evm, wallet), authorize),
    evm.chain.readPayee(payee, true),
    requireBookedFunds(evm, wallet, wallet, amount),
  ]);
  const failure = payeeFailure(fitness);
  return failure ? { status: 'refused', failure } : signed;
}

/** Takes in what a restored database has forgotten, so that neither a withdrawal nor its request is paid twice. */
async function requireCurrentTreasury(
  evm: Evm,
  { org_id, created_at, is_keyed, amount }: TransferRow,
): Promise<void> {
  const { db } = evm;
  if ((await ageOf(evm, { asked_at: created_at, is_keyed })) === 'fresh' && !(await wasRestoredLately(db)))
    return;
  await readLogs(evm);
  const { name, title } = evm.chain.definition;
  if (
    await db.first(
      sql`select from evm_strays where network = ${name} and org_id = ${org_id} and booked_as is null limit 1`,
    )
  )
    throw waitForReconcile(`the database lacks a transaction on ${title}`);
  await requireBookedFunds(evm, await readAccounts(db, org_id), await readOrg(db, org_id), amount);
}

async function signTransfer(evm: Evm, transfer: TransferRow): Promise<Authorization> {
  const { org_id, wallet_id, amount, recipient } = transfer;
  const wallet = wallet_id ? await readWallet(evm.db, wallet_id) : undefined;
  if (wallet?.ahead_reason) throw waitForReconcile(wallet.ahead_reason);
  if (!wallet) await requireCurrentTreasury(evm, transfer);
  else if (recipient) await requireBookedFunds(evm, wallet, wallet, amount);
  const payee = recipient ?? (wallet && evm.chain.addressOf(await walletKey(evm, wallet))) ?? '';
  const key = wallet && recipient ? walletKey(evm, wallet) : treasuryKey(evm, org_id);
  await requireNoForgottenCopy(evm, transfer, evm.chain.addressOf(await key));
  return sign(evm, key, forRelayer(evm, amount, payee, nonceOf(transfer.id)));
}

export async function settlementOf(
  evm: Evm,
  stored: StoredAuthorization,
  landed: Landed | undefined,
): Promise<Settlement> {
  const [at, bookFee] = await Promise.all([evm.now(), evm.chain.relayer.feeOf(stored, stored)]);
  return {
    status: 'settled',
    paid: landed ? stored.amount : 0n,
    landed,
    at,
    isFinal: !landed,
    store(tx) {
      noteLanding(tx, stored.id, landed);
      return bookFee(tx);
    },
  };
}

interface Relayed {
  sign(): Promise<Authorization | Refused>;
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
    const signed = await relayed.sign();
    await db.transaction(async (tx) => {
      if (!(await relayed.lock(tx)) || (await findAuthorization(tx, id))) return;
      if ('failure' in signed) return refuse(tx, signed.failure);
      const objection = await lastLook(tx, null);
      return objection
        ? refuse(tx, OBJECTIONS[objection])
        : storeAuthorization(tx, { id, orgId, network: chain.definition.name, isRelayed: true }, signed);
    });
    return findAuthorization(db, id);
  }

  const look = async (): Promise<Outcome | undefined> => {
    // Anyone can submit it, and it expires whatever the relayer's trouble, so its status is read even then.
    const trouble = await chain.relayer.relay(stored, stored).catch((error: unknown) => error);
    const found = await readStatus(evm, stored);
    if (found.status !== 'open') return settlementOf(evm, stored, landedIn(found));
    if (trouble) throw trouble;
    return undefined;
  };
  return poll(look, signal, () => isPaidSoon(evm, stored, signal));
}

export function paymentRail(evm: Evm): Rail & DirectRail {
  async function lock(tx: Transaction, id: string): Promise<boolean> {
    const { spend, wallet } = await lockSpend(tx, id, readSpend);
    if (spend.state === 'reserved' && wallet.ahead_reason) throw waitForReconcile(wallet.ahead_reason);
    return spend.state === 'reserved';
  }
  return {
    ...evmRail(evm.chain.definition.name),
    submit: (payment, sending) =>
      relay(
        evm,
        payment,
        {
          sign: async () =>
            signPayment(
              evm,
              payment,
              forRelayer(evm, payment.amount, payment.payee, await paymentNonce(evm, payment)),
            ),
          lock: (tx) => lock(tx, payment.id),
        },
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
        { sign: () => signTransfer(evm, transfer), lock: (tx) => lock(tx, transfer) },
        sending,
      ),
  };
}

/** Signs what a seller will submit. `payloadOf` gives it as the protocol's credential carries it. */
export async function signForSeller(
  evm: Evm,
  payment: PaymentRow,
  authorize: Authorize,
  payloadOf: (signed: Authorization) => object,
): Promise<Instrument | Refused> {
  const signed = await signPayment(evm, payment, authorize);
  if ('failure' in signed) return signed;
  const owner = {
    id: payment.id,
    orgId: payment.org_id,
    network: evm.chain.definition.name,
    isRelayed: false,
  };
  return {
    status: 'signed',
    transfer: JSON.stringify(payloadOf(signed)),
    store: async (tx) =>
      (await storeAuthorization(tx, owner, signed)) || { status: 'refused', failure: NONCE_TAKEN },
  };
}

export async function authorizationOf({ db }: Evm, { payment }: Purchase): Promise<StoredAuthorization> {
  const stored = await findAuthorization(db, payment.id);
  if (!stored) throw new OutOfStep(`${payment.id} has no authorization`);
  return stored;
}

/** A seller's rail for a fixed amount, but for how that is signed. */
export function exactRail(evm: Evm): Required<Pick<SellerRail, 'checkReceipt'>> & Omit<SellerRail, 'sign'> {
  const { db, chain } = evm;
  return {
    ...evmRail(chain.definition.name),
    async checkReceipt({ payment }, named) {
      const stored = HASH.test(named) ? await findAuthorization(db, payment.id) : undefined;
      const landed = stored && (await chain.paidIn(stored, named).catch(() => undefined));
      return landed && settlementOf(evm, stored, landed);
    },
    async status(purchase) {
      const stored = await authorizationOf(evm, purchase);
      const found = await readStatus(evm, stored);
      return found.status === 'open' ? undefined : settlementOf(evm, stored, landedIn(found));
    },
  };
}
