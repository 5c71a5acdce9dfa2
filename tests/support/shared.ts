import { readEndpoints } from './cli.js';

const dataDir = process.env.PURSER_TEST_DATA_DIR;
if (!dataDir) throw new Error('Only the files under tests/api have the shared Purser');

/** The `purser dev` with two workers that the files under tests/api share. Each test makes its own organisation. */
export const shared = readEndpoints(dataDir);
