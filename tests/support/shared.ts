import { readEndpoints } from './cli.js';

const dataDir = process.env.PURSER_TEST_DATA_DIR;
if (!dataDir) throw new Error('Only the *.api.test.ts files have the shared Purser');

/** The `purser dev` with two workers that the *.api.test.ts files share. Each test makes its own organisation. */
export const shared = readEndpoints(dataDir);
