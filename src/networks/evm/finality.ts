// What is paid is booked as soon as it is in a block, and looked at again once that block is `safe`.

import pLimit from 'p-limit';
import { isId } from '../../contracts/ids.js';
import { sql } from '../../platform/db/database.js';
import { findAuthorization, landedIn, readStatus } from './authorizations.js';
import type { Evm } from './chain.js';

const PAGE = 500;
const LOOKS_AT_ONCE = 5;

/** Undefined while a reorg can still change what became of it. */
export async function checkFinality(evm: Evm, id: string): Promise<'safe' | 'reversed' | undefined> {
  const { db, chain, core } = evm;
  const stored = await findAuthorization(db, id);
  // A restored database may not have come this far. Its owner's workflow then books it anew.
  if (!stored?.landing || stored.isFinal) return stored?.isFinal && !stored.landing ? 'reversed' : 'safe';
  if ((await chain.height('safe')) < stored.landing.slot) return undefined;

  const found = await readStatus(evm, stored);
  if (found.status === 'open' && stored.isRelayed)
    await (isId('sale', id) ? chain.relayer.relayOnce : chain.relayer.relay)?.(stored, stored);
  if (found.status === 'open' || (found.status === 'paid' && !found.isSafe)) return undefined;
  const landed = landedIn(found);
  await db.transaction(async (tx) => {
    const isFirst = await tx.run(
      sql`update authorizations set landing = ${landed}, is_final = true where id = ${id} and not is_final`,
    );
    if (isFirst) await core.finalize(tx, id, landed);
  });
  return landed ? 'safe' : 'reversed';
}

/** One scan serves all that wait, and asks the node about none whose block is not safe yet. */
export async function scanFinality(evm: Evm, signal: AbortSignal): Promise<void> {
  const { db, chain, log } = evm;
  const waiting = sql`from authorizations where not is_final and landing is not null and network = ${chain.definition.name}`;
  if (!(await db.first(sql`select ${waiting} limit 1`))) return;
  const safe = await chain.height('safe');
  const inTurn = pLimit(LOOKS_AT_ONCE);
  for (let after: string | undefined = ''; after !== undefined && !signal.aborted; ) {
    const page: Array<{ id: string }> = await db.rows(sql`
      select id ${waiting} and (landing->>'slot')::bigint <= ${safe} and id > ${after} order by id limit ${PAGE}`);
    // One that cannot be settled must not hold up the others. The next scan is its retry.
    const look = async (id: string): Promise<unknown> =>
      signal.aborted ||
      checkFinality(evm, id).catch((err) => log.warn({ err, id }, 'finality could not be checked'));
    await Promise.all(page.map(({ id }) => inTurn(look, id)));
    after = page[PAGE - 1]?.id;
  }
}
