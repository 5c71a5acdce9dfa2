import { randomUUID } from 'node:crypto';
import { watchChanges } from '../../src/platform/db/changes.js';
import { Unavailable } from '../../src/platform/errors.js';
import { createLog } from '../../src/platform/log.js';
import { withDatabase } from '../support/org.js';
import { shared } from '../support/shared.js';

/** Waits for "done", with each read answering or throwing the next of `reads`. */
function waitThrough(reads, timeoutMs) {
  return withDatabase(shared, (db) => {
    const changes = watchChanges(shared.databaseUrl, db, createLog('silent'));
    async function read() {
      const next = reads.shift();
      if (next instanceof Error) throw next;
      return next;
    }
    return changes
      .waitFor(randomUUID(), { read, until: (value) => value === 'done', timeoutMs })
      .finally(changes.close);
  });
}

const outage = new Unavailable('Postgres is unavailable');

test.concurrent.each([
  ['an outage at the first read', [outage, 'done']],
  ['an outage at a later read', ['pending', outage, 'done']],
])('a wait for a stored request outlasts %s', async (_, reads) => {
  expect(await waitThrough(reads, 30_000)).toBe('done');
});

test('a wait that has run out reports the outage only if it has read nothing', async () => {
  await expect(waitThrough([outage], 0)).rejects.toBe(outage);
  expect(await waitThrough(['pending', ...Array(5).fill(outage)], 50)).toBe('pending');
});
