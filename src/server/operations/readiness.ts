import type { NetworkName } from '../../contracts/schemas/network.js';
import type { Services } from '../../money/services.js';
import { sql } from '../../platform/db/database.js';
import { wasDiskFullLately } from '../../platform/db/statement.js';
import { liveProcesses } from '../../platform/heartbeat.js';
import { unlessSlow } from '../../platform/unless-slow.js';

export const CHECK_TIMEOUT_MS = 3000;

type State = 'ok' | 'unavailable';
export type BackEnds = Record<'postgres' | 'temporal' | 'workers', State> &
  Partial<Record<NetworkName, State>>;

/** The answer is public, so it says that a back end is unavailable and not why. The log has the cause. */
export async function checkBackEnds({ db, workflows, networks, log }: Services): Promise<BackEnds> {
  const { client } = workflows;
  const describe = (): Promise<unknown> =>
    client.workflowService.describeNamespace({ namespace: client.options.namespace });
  const probes: Record<string, () => Promise<unknown>> = {
    async postgres() {
      // A read-only server refuses this, although it writes nothing.
      await db.run(sql`delete from processes where false`);
      if (wasDiskFullLately()) throw new Error('Its disk is full');
    },
    temporal: () => client.withDeadline(Date.now() + CHECK_TIMEOUT_MS, describe),
    ...Object.fromEntries(networks.all.map(({ name, ping }) => [name, ping])),
    async workers() {
      if (!(await liveProcesses(db)).some(({ role }) => role === 'worker'))
        throw new Error('No worker is alive');
    },
  };

  async function check([name, probe]: [string, () => Promise<unknown>]): Promise<[string, State]> {
    const failure = probe().then(
      () => null,
      (error: unknown) => error,
    );
    const err = await unlessSlow(failure, CHECK_TIMEOUT_MS);
    if (err === null) return [name, 'ok'];
    log.warn({ err: err ?? new Error('timed out'), back_end: name }, 'a back end is not ready');
    return [name, 'unavailable'];
  }
  return Object.fromEntries(await Promise.all(Object.entries(probes).map(check))) as BackEnds;
}

/** One network is enough, and no worker is needed: the API can still accept work and serve reads. */
export function canServe({ postgres, temporal, workers: _workers, ...networks }: BackEnds): boolean {
  return postgres === 'ok' && temporal === 'ok' && Object.values(networks).includes('ok');
}
