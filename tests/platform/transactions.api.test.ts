import { sql } from '../../src/platform/db/database.js';
import { withDatabase } from '../support/org.js';
import { shared } from '../support/shared.js';

const insert = (key) =>
  sql`insert into idempotency_keys (scope, key, fingerprint) values ('test', ${key}, '')`;

test.each([
  ['Postgres refuses', sql`select 1 / 0`, /division by zero/],
  ['cannot be serialised', sql`select ${{ amount: 1n }}::jsonb`, /BigInt/],
])('a write that nobody waits for and that %s undoes its transaction', (name, statement, cause) =>
  withDatabase(shared, async (db) => {
    const actions = [];
    const committing = db.transaction(async (tx) => {
      tx.write(insert(name));
      tx.afterCommit(() => actions.push('ran'));
      tx.write(statement);
    });

    await expect(committing).rejects.toThrow(cause);
    expect([actions, await db.rows(sql`select from idempotency_keys where key = ${name}`)]).toEqual([[], []]);
  }),
);
