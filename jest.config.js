export const common = {
  roots: ['<rootDir>/tests'],
  testEnvironment: 'node',
  testRunner: '<rootDir>/tests/support/jest/runner.cjs',
  transform: {},
};

/** `npm run test:slow` runs these, so that `npm test` stays under a quarter of an hour. */
export const SLOW_TESTS = [
  'tests/chaos/chaos.test.ts',
  'tests/cli/deployment.test.ts',
  'tests/money/base/faults.test.ts',
  'tests/money/base/reorgs.test.ts',
  'tests/money/ledger/faults.test.ts',
  'tests/money/paid-calls/faults.test.ts',
  'tests/money/payments/faults.test.ts',
  'tests/money/restores/before-reconcile.test.ts',
  'tests/money/restores/compact.test.ts',
  'tests/money/restores/in-flight.test.ts',
  'tests/money/restores/overtaken.test.ts',
  'tests/money/restores/restores.test.ts',
  'tests/networks/node-faults.test.ts',
  'tests/program/deploy-faults.test.ts',
  'tests/program/deploy.test.ts',
  'tests/server/limits.test.ts',
];

export default {
  testTimeout: 120_000,
  // Most tests wait on other processes, so three files at once suit even two cores.
  maxWorkers: 3,
  testSequencer: '<rootDir>/tests/support/jest/sequencer.mjs',
  workerIdleMemoryLimit: '1500MB',
  // A worker keeps the modules of every file that it ran, and takes more than jest's half second to free them.
  workerGracefulExitTimeout: 5000,
  projects: [
    {
      ...common,
      displayName: 'api',
      testMatch: ['<rootDir>/tests/**/*.api.test.ts'],
      globalSetup: '<rootDir>/tests/support/jest/shared-setup.mjs',
      globalTeardown: '<rootDir>/tests/support/jest/shared-teardown.mjs',
    },
    {
      ...common,
      displayName: 'standalone',
      testMatch: ['<rootDir>/tests/**/*.test.ts'],
      globalSetup: '<rootDir>/tests/support/jest/servers-setup.mjs',
      globalTeardown: '<rootDir>/tests/support/jest/servers-teardown.mjs',
      testPathIgnorePatterns: ['\\.api\\.test\\.ts$', '<rootDir>/tests/validator/', ...SLOW_TESTS],
    },
  ],
};
