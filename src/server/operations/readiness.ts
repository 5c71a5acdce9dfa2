import { setTimeout as sleep } from 'node:timers/promises';
import type { NetworkName } from '../../contracts/schemas/network.js';
import type { Services } from '../../money/services.js';
import { sql } from '../../platform/db/database.js';

const CHECK_TIMEOUT_MS = 3000;

type State = 'ok' | 'unavailable';
/** Of the networks it has the default one alone. */
type BackEnds = Record<'postgres' | 'temporal', State> & Partial<Record<NetworkName, State>>;

/** The answer is public, so it says that a back end is unavailable and not why. The log has the cause. */
export async function checkBackEnds({ db, workflows, networks, log }: Services): Promise<BackEnds> {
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
  const { name, ping } = networks.default;
  const [postgres, temporal, network] = await Promise.all([
    check('postgres', db.run(sql`select 1`)),
    check('temporal', client.withDeadline(Date.now() + CHECK_TIMEOUT_MS, describe)),
    check(name, ping()),
  ]);
  return { postgres, temporal, [name]: network };
}
