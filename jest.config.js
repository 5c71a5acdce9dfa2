import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';

export const common = {
  rootDir: fileURLToPath(new URL('.', import.meta.url)),
  testEnvironment: 'node',
  testRunner: '<rootDir>/tests/support/jest/runner.cjs',
  transform: {},
};

/**
 * `npm run test:slow` runs these, so that `npm test` stays within six minutes: what surrounds the money (clients, commands,
 * the local servers, deploying and upgrading), and the longest searches for faults.
 */
const SLOW_TESTS = [
  'cli/',
  'clients/',
  'dev/',
  'events/(busy-receivers|slack|temporal-ui)',
  'platform/chores',
  'program/deploy',
  'protocols/.*fuzz',
  'release/(release|events-in-temporal)',
  'server/(behind-proxies|edits|fuzz|limits|openapi\\.|operations|secrets)',
  'networks/(node-faults|rate-limits|base-node|push|second-node)',
  'money/(attention|exports|fees|overview)',
  'money/base/signatures',
  'money/custody/(guardian|signer)',
  'money/deposits/prune',
  'money/sales/(browsers|storefront|real-api|refunds)',
  'money/sellers/(choosing|sign-in)',
  'money/[\\w-]+/(faults|kills)',
  'money/restores/(restores|compact|before-reconcile|noticing)',
].join('|');

function project(displayName, setup, testRegex) {
  return {
    ...common,
    displayName,
    roots: ['<rootDir>/tests'],
    testRegex,
    globalSetup: `<rootDir>/tests/support/jest/${setup}-setup.mjs`,
    globalTeardown: `<rootDir>/tests/support/jest/${setup}-teardown.mjs`,
  };
}

export function suite({ isSlow }) {
  const files = `/tests/(?!validator/|providers/)(?${isSlow ? '=' : '!'}${SLOW_TESTS}).*`;
  return {
    rootDir: common.rootDir,
    testTimeout: 120_000,
    // Tests often wait, so there is one more file than cores. Further ones only starve each other's servers.
    maxWorkers: Math.min(availableParallelism() + 1, 4),
    testSequencer: '<rootDir>/tests/support/jest/sequencer.mjs',
    // A worker keeps the modules of every file that it ran, and takes more than jest's half second to free them.
    workerGracefulExitTimeout: 5000,
    projects: [
      project('api', 'shared', `${files}\\.api\\.test\\.ts$`),
      project('standalone', 'servers', `${files}(?<!\\.api)\\.test\\.ts$`),
    ],
  };
}

export default suite({ isSlow: false });
