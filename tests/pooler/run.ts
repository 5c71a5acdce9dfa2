// `npm run test:pooler`: the main job through a real PgBouncer in session mode, over TLS under a private CA.
// It is outside `npm test`, since no package that npm or pip installs carries PgBouncer.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withCleanup } from '../../cli/lifecycle.js';
import { choosePort } from '../../src/dev/process/ports.js';
import { sql } from '../../src/platform/db/database.js';
import { selfSigned } from '../platform/outbound/certificate.js';
import { apiClient } from '../support/api.js';
import { runPurser, spawnApi, spawnDev, spawnWorker, temporaryFolder } from '../support/cli.js';
import { withDatabase } from '../support/org.js';
import { subscribe } from '../support/receiver.js';
import { eventually } from '../support/wait.js';

/** Answers the URL that the deployment page gives, pointed at a new PgBouncer. */
async function startPgBouncer(databaseUrl: string, onStop) {
  const folder = temporaryFolder();
  onStop(() => rmSync(folder, { recursive: true }));
  chmodSync(folder, 0o755);
  const { username, password, hostname, port, pathname } = new URL(databaseUrl);
  const { key, cert } = selfSigned('localhost');
  const listenPort = await choosePort(0);
  const ini = `[databases]
purser = host=${hostname} port=${port} dbname=${pathname.slice(1)}
shared = host=${hostname} port=${port} dbname=${pathname.slice(1)} pool_mode=transaction
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${listenPort}
unix_socket_dir =
pool_mode = session
default_pool_size = 60
auth_type = scram-sha-256
auth_file = users.txt
client_tls_sslmode = require
client_tls_key_file = key.pem
client_tls_cert_file = ca.pem
`;
  const files = {
    'key.pem': key,
    'ca.pem': cert,
    'users.txt': `"${username}" "${password}"\n`,
    'pgbouncer.ini': ini,
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);

  const user = process.getuid?.() === 0 ? ['--user', 'nobody'] : [];
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn('pgbouncer', [...user, 'pgbouncer.ini'], { cwd: folder, env, stdio: 'ignore' });
  await once(child, 'spawn').catch(() =>
    assert.fail('This needs pgbouncer on PATH. On Debian: apt-get install pgbouncer'),
  );
  onStop(() => child.kill());

  const [, query] = /^DATABASE_URL=.*\?(sslmode=.*)$/m.exec(
    readFileSync('docs/reference/deployment.md', 'utf8'),
  );
  const ours = query.replace(/sslrootcert=[^&']*'?/, `sslrootcert=${join(folder, 'ca.pem')}`);
  return `postgres://${username}:${password}@localhost:${listenPort}/purser?${ours}`;
}

const running = await withCleanup(async (onStop) => {
  const dataDir = temporaryFolder();
  onStop(() => rmSync(dataDir, { recursive: true }));
  const dev = await spawnDev(dataDir, ['--infra-only']);
  onStop(dev.stop);
  const databaseUrl = await startPgBouncer(dev.databaseUrl, onStop);
  const env = { ...dev.env, DATABASE_URL: databaseUrl };

  const timeout = sql`select current_setting('idle_in_transaction_session_timeout') as value`;
  assert.deepEqual(await eventually(() => withDatabase({ databaseUrl }, (db) => db.one(timeout)), 10_000), {
    value: '30s',
  });
  const untrusting = await runPurser(['migrate'], {
    ...env,
    DATABASE_URL: databaseUrl.replace(/&sslrootcert=.*/, ''),
  });
  assert.match(untrusting.stderr, /self-signed certificate/);
  assert.equal((await runPurser(['migrate'], env)).code, 0);

  const [api, worker] = await Promise.all([spawnApi(env), spawnWorker(env)]);
  onStop(() => Promise.all([api.stop(), worker.stop()]));
  const org = apiClient(api.url, dev.apiKey);
  const receiver = await subscribe(org, ['payment.settled', 'payment.blocked']);
  const wallet = await org.newWallet({ policy: { daily_budget: '10' } });
  await Promise.all(Array.from({ length: 12 }, () => org.pay(wallet, '1')));
  assert.equal((await receiver.arrived('payment.settled', 10)).length, 10);
  assert.equal((await receiver.arrived('payment.blocked', 2)).length, 2);
  for (const command of ['audit', 'doctor']) {
    const { code, stdout } = await runPurser([command], env);
    assert.equal(code, 0, stdout);
  }
  const sharing = await runPurser(['doctor'], {
    ...env,
    DATABASE_URL: databaseUrl.replace('/purser?', '/shared?'),
  });
  assert.match(sharing.stdout, /^FAIL +Postgres +DATABASE_URL leads to a pooler in transaction mode/m);
  return {};
});
await running.stop();
console.log(
  `Through PgBouncer, on Node.js ${process.versions.node}: migrated, paid to the budget, delivered, and audited clean.`,
);
