// What keeps a request that a restored database has forgotten from being paid again when its client repeats it.

import { isId, shortTagOf, TAG_LENGTH } from '../../contracts/ids.js';
import { clock } from '../../platform/clock.js';
import { raw, sql } from '../../platform/db/database.js';
import { Unavailable } from '../../platform/errors.js';
import { waitForOperator } from '../../store/out-of-sync.js';
import { ageOf, checkEpoch } from '../../store/restores.js';
import type { PaymentRow } from '../../store/spends.js';
import type { TransferRow } from '../../store/transfers.js';
import type { PurchaseTerms, Refused } from '../rail.js';
import { type Evm, idIn, nonceOf, RELAYED_SECONDS } from './chain.js';
import { readCursor, readLogs } from './watcher.js';

/** By then every authorization from before a restore has expired, and the watcher has read what became of it. */
const SETTLED_MS = 2 * 3_600_000;
/** A call waits this long at most for an earlier authorization to expire. */
const WAITED_SECONDS = 60n;
const TIME_LENGTH = 10;
/** What mppx's own client gives a challenge that names no end. */
const DEFAULT_SECONDS = 300n;

/**
 * The nonce of a keyed payment is its id without the time, so the chain takes only one of it and its repeat. A key
 * can be used again once it is forgotten, so in the time's place are counted the payments that it has made.
 */
export async function paymentNonce(
  { db, chain }: Evm,
  { id, wallet_id, is_keyed }: PaymentRow,
): Promise<string> {
  if (!is_keyed) return nonceOf(id);
  for (let uses = 0; ; uses += 1) {
    const nonce = nonceOf(`pay_${String(uses).padStart(TIME_LENGTH, '0')}${id.slice(-TAG_LENGTH)}`);
    const isSame = sql`payer = (select ${raw(chain.definition.column)} from wallets where id = ${wallet_id}) and nonce = ${nonce}`;
    const isTaken = await db.first(sql`
      select from authorizations where ${isSame} and id <> ${id} and starts_with(id, 'pay_') and (landing is not null or not is_final)
      union all select from evm_strays where ${isSame} and booked_as is not null`);
    if (!isTaken) return nonce;
  }
}

/** The tag of the request that an outflow paid, if its nonce tells it. */
export function tagIn({ chain }: Evm, nonce: string | null): string | undefined {
  if (!nonce) return undefined;
  return isId('pay', idIn(nonce)) ? shortTagOf(idIn(nonce)) : chain.tagInMemo?.(nonce);
}

/** When the database was restored, in Unix seconds, if something from before may not show in the books' logs yet. */
async function recentRestore(evm: Evm): Promise<bigint | undefined> {
  const { since } = await checkEpoch(evm);
  return since > clock.now() - SETTLED_MS ? BigInt(Math.ceil(since / 1000)) : undefined;
}

/** When an authorization on these terms ends, if it is signed at `now`. */
export function endOfAuthorization(wanted: NonNullable<PurchaseTerms['authorization']>, now: bigint): bigint {
  return 'seconds' in wanted
    ? now + BigInt(wanted.seconds)
    : BigInt(wanted.validBefore ?? now + DEFAULT_SECONDS);
}

/** For how long a forgotten authorization with this lifetime can still be used. Undefined once none can, and the logs are read. */
export async function secondsInDoubt(evm: Evm, lifeSeconds: bigint): Promise<bigint | undefined> {
  const restoredAt = await recentRestore(evm);
  if (!restoredAt) return undefined;
  const left = restoredAt + lifeSeconds - (await evm.chain.safeTime());
  return left < 0n ? void (await readLogs(evm)) : left;
}

export async function mayHideForgotten(evm: Evm, { authorization }: PurchaseTerms): Promise<boolean> {
  const now = BigInt(Math.floor(clock.now() / 1000));
  const lifeSeconds = authorization ? endOfAuthorization(authorization, now) - now : DEFAULT_SECONDS;
  return (await secondsInDoubt(evm, lifeSeconds)) !== undefined;
}

/** For a call whose nonce comes from the seller's challenge, so that the chain would take a repeat too. */
export async function doubtAfterRestore(
  evm: Evm,
  payment: PaymentRow,
  lifeSeconds: bigint,
): Promise<Refused | undefined> {
  if ((await ageOf(evm, payment)) === 'restored') throw waitForOperator(payment.id);
  const left = payment.is_keyed ? await secondsInDoubt(evm, lifeSeconds) : undefined;
  if (left === undefined) return undefined;
  const cause =
    'This may repeat a call that the restored database has forgotten, and that its seller can still collect';
  if (lifeSeconds <= WAITED_SECONDS) throw new Unavailable(cause);
  return {
    status: 'refused',
    failure: { code: 'in_doubt', message: `${cause} for ${left} s. Nothing moved.` },
  };
}

/** A transfer's nonce is its whole id, by which it is taken in again. So its repeat looks for it, up to the newest block. */
export async function requireNoForgottenCopy(
  evm: Evm,
  { id, is_keyed }: TransferRow,
  payer: string,
): Promise<void> {
  const { chain } = evm;
  const restoredAt = is_keyed ? await recentRestore(evm) : undefined;
  if (!restoredAt) return;
  const wait = (): Unavailable =>
    new Unavailable(
      `${id} may repeat a transfer that the restored database has forgotten, and waits until that is known`,
    );
  if ((await chain.now()) <= restoredAt + RELAYED_SECONDS && (await chain.relayer.isIdle?.()) === false)
    throw wait();
  await chain.asOne(async () => {
    const [cursor, latest] = [await readCursor(evm), await chain.height('latest')];
    for (let from = cursor + 1; from <= latest; ) {
      const { logs, upTo } = await chain.transfers([payer], from, latest);
      const ids = logs.filter((log) => log.payer === payer).map(({ nonce }) => idIn(nonce));
      if (ids.some((other) => other !== id && shortTagOf(other) === shortTagOf(id))) throw wait();
      from = upTo + 1;
    }
  });
}
