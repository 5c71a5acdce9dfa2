// What is paid on Base is booked as soon as it is in a block, and looked at again until that block is `safe`.

import { isId } from '../contracts/ids.js';
import type { Landed } from '../networks/network.js';
import { sql, type Transaction } from '../platform/db/database.js';
import { findAuthorization } from './authorizations/store.js';
import { finishPaymentOnBase } from './payments/base-booking.js';
import { finishSaleOnBase } from './sales/tills/base.js';
import type { Services } from './services.js';
import { finishTransferOnBase } from './transfers/base.js';
import { baseOf } from './wallets/base-accounts.js';

/** `landed` is where it is safe, which after a reorg is not where it was booked. Without it, it is undone for good. */
type Finish = (services: Services, tx: Transaction, id: string, landed: Landed | undefined) => Promise<void>;

const FINISHES: Record<string, Finish> = {
  pay: finishPaymentOnBase,
  trf: finishTransferOnBase,
  wdr: finishTransferOnBase,
  sale: finishSaleOnBase,
};

/** Answers nothing while a reorg can still change its fate. */
export async function confirmOnBase(
  services: Services,
  subjectId: string,
): Promise<'safe' | 'reversed' | undefined> {
  const base = baseOf(services);
  const stored = await findAuthorization(services.db, subjectId);
  // A restored database may not have come this far. The subject's own workflow then starts another.
  if (!stored?.landing || stored.isFinal) return stored?.isFinal && !stored.landing ? 'reversed' : 'safe';
  if ((await base.height('safe')) < stored.landing.slot) return undefined;
  const fate = await base.fateOf(stored, stored.fromBlock);
  const relay = isId('sale', subjectId) ? base.relayer.relayOnce : base.relayer.relay;
  if (fate.status === 'open' && stored.isRelayed) await relay(stored, stored);
  if (fate.status === 'open' || (fate.status === 'paid' && !fate.isSafe)) return undefined;

  const landed = fate.status === 'paid' ? { signature: fate.signature, slot: fate.slot } : undefined;
  const finish = Object.entries(FINISHES).find(([prefix]) => isId(prefix, subjectId))?.[1];
  if (!finish) throw new Error(`${subjectId} is not a payment, a transfer or a sale`);
  await services.db.transaction(async (tx) => {
    const isFirst = await tx.run(
      sql`update authorizations set landing = ${landed}, is_final = true where id = ${subjectId} and not is_final`,
    );
    if (isFirst) await finish(services, tx, subjectId, landed);
  });
  return landed ? 'safe' : 'reversed';
}
