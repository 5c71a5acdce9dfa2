import { common } from '../../jest.config.js';

export default {
  ...common,
  roots: ['<rootDir>/tests/validator'],
  testMatch: ['**/*.test.ts'],
  testTimeout: 300_000,
  // Each file has a validator of its own, on the usual ports.
  maxWorkers: 1,
};
