import { common } from '../../jest.config.js';

export default {
  ...common,
  roots: ['<rootDir>/tests/providers'],
  testMatch: ['**/*.test.ts'],
  testTimeout: 900_000,
};
