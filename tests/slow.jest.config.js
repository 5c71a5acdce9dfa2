import { common, SLOW_TESTS } from '../jest.config.js';

export default {
  ...common,
  rootDir: '..',
  testMatch: SLOW_TESTS.map((file) => `<rootDir>/${file}`),
  testTimeout: 120_000,
  maxWorkers: 2,
  workerGracefulExitTimeout: 5000,
};
