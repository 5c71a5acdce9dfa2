import { sql } from '../src/platform/db/database.js';
import { withDatabase } from '../tests/support/org.js';
import { eventually } from '../tests/support/wait.js';
import { alternate, type Figure, ratio, run } from './measure.js';
import { newPayer } from './payer.js';
import { AT_ONCE, PER_ROUND, WARM_UP } from './payments.js';
import type { Rig } from './rig.js';
import { receive } from './server.js';

const RECEIVERS = 50;

/** The hanging receivers belong to the paying organisation, and each is owed every payment's event. */
export async function hanging(rig: Rig): Promise<Figure[]> {
  const { org, pay, close } = await newPayer(rig);
  const rate = async (): Promise<number> => (await run(PER_ROUND, AT_ONCE, pay)).perSecond;

  async function rateBesideHanging(): Promise<number> {
    const receivers = await Promise.all(Array.from({ length: RECEIVERS }, () => receive(() => {})));
    const webhooks = await Promise.all(
      receivers.map(({ url }) => org.post('/v1/webhooks', { url, events: ['payment.settled'] })),
    );
    const perSecond = await rate();
    for (const { id } of webhooks) await org.delete(`/v1/webhooks/${id}`);
    for (const receiver of receivers) receiver.close();
    // Clearing up after them must not slow the next round without them.
    const queued = sql`select from deliveries where turn is not null limit 1`;
    await withDatabase(rig, (db) => eventually(async () => !(await db.first(queued)), 300_000));
    return perSecond;
  }

  await run(WARM_UP, AT_ONCE, pay);
  const rates = await alternate(rateBesideHanging, rate).finally(close);
  return [ratio('Payments beside 50 hanging receivers', rates, '/s', { atLeast: 0.9 })];
}
