import { setTimeout as sleep } from 'node:timers/promises';
import type { Services } from '../../money/services.js';
import { sql } from '../../platform/db/database.js';

const CHECK_TIMEOUT_MS = 3000;

type State = 'ok' | 'unavailable';
export type Readiness = Record<'postgres' | 'temporal' | 'solana', State>;

/** The answer is public, so it says that a back end is unavailable and not why. The log has the cause. */
export async function checkBackEnds({ db, workflows, chain, log }: Services): Promise<Readiness> {
  async function check(name: string, probe: Promise<unknown>): Promise<State> {
    const timeout = sleep(CHECK_TIMEOUT_MS, undefined, { ref: false }).then(() =>
      Promise.reject(new Error('timed out')),
    );
    try {
      await Promise.race([probe, timeout]);
      return 'ok';
    } catch (err) {
      log.warn({ err, back_end: name }, 'a back end is not ready');
      return 'unavailable';
    }
  }
  const { client } = workflows;
  const describe = (): Promise<unknown> =>
    client.workflowService.describeNamespace({ namespace: client.options.namespace });
  const [postgres, temporal, solana] = await Promise.all([
    check('postgres', db.run(sql`select 1`)),
    check('temporal', client.withDeadline(Date.now() + CHECK_TIMEOUT_MS, describe)),
    check('solana', chain.connection.getSlot()),
  ]);
  return { postgres, temporal, solana };
}
