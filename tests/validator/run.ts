// `npm run test:validator`: runs this folder's tests in a network namespace that has only loopback, because
// Agave's validator listens on every interface. Further arguments go to jest.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { temporalBinary } from '../../src/dev/temporal/binary.js';

const JEST = ['node_modules/jest/bin/jest.js', '--config=tests/validator/jest.config.js'];

function fail(message: string): never {
  console.error(message);
  process.exit(1);
}

function validatorBinary() {
  const help = '"On a real validator" in docs/contributing.md says how to get one.';
  const path = process.env.PURSER_TEST_VALIDATOR_BIN;
  if (!path) fail(`Set PURSER_TEST_VALIDATOR_BIN to the path of a solana-test-validator. ${help}`);
  const { status, stdout } = spawnSync(resolve(path), ['--version'], { encoding: 'utf8' });
  if (status !== 0) fail(`PURSER_TEST_VALIDATOR_BIN names ${path}, which does not run. ${help}`);
  console.error(stdout.trim());
  return resolve(path);
}

/** The arguments of `unshare` that come before a command. */
function namespaceArguments() {
  // The user keeps their own id, since Postgres refuses to run as the root of a user namespace.
  const user = process.getuid?.() === 0 ? [] : ['--map-current-user', '--keep-caps'];
  const loopbackUp = 'PATH="$PATH:/usr/sbin:/sbin" ip link set lo up && exec "$@"';
  const args = [...user, '--net', 'sh', '-c', loopbackUp, 'sh'];
  const { status, stderr, error } = spawnSync('unshare', [...args, 'true'], { encoding: 'utf8' });
  if (status === 0) return args;
  fail(
    `Could not make a network namespace: ${error?.message ?? stderr.trim()}\n` +
      'These tests need Linux with `unshare` and `ip`, and either root or unprivileged user namespaces.',
  );
}

const validator = validatorBinary();
const namespace = namespaceArguments();
// Nothing can be fetched from inside.
const temporal = await temporalBinary({ progress: console.error });

const jest = spawn('unshare', [...namespace, process.execPath, ...JEST, ...process.argv.slice(2)], {
  env: { ...process.env, PURSER_TEST_VALIDATOR_BIN: validator, PURSER_TEMPORAL_BIN: temporal },
  stdio: 'inherit',
});
const [code] = await once(jest, 'exit');
process.exitCode = code ?? 1;
