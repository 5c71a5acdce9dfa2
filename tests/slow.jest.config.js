import { common, SLOW_TESTS } from '../jest.config.js';

export default {
  ...common,
  rootDir: '..',
  testMatch: SLOW_TESTS.map((file) => `<rootDir>/${file}`),
  testTimeout: 120_000,
  maxWorkers: 3,
  workerIdleMemoryLimit: '1500MB',
  workerGracefulExitTimeout: 5000,
};
