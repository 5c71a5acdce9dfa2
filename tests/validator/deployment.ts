import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import { withCleanup } from '../../cli/lifecycle.js';
import { startPostgres } from '../../src/dev/postgres/server.js';
import { startTemporal } from '../../src/dev/temporal/server.js';
import { apiClient } from '../support/api.js';
import { openWalkthrough } from '../support/walkthrough.js';
import { airdrop, SOL, startValidator } from './validator.js';

/** What the page tells its reader to get from the faucet. */
const FAUCET_LAMPORTS = 2 * SOL;

/**
 * A Purser on a validator of its own, set up by the first sections of docs/guides/devnet.md. Its treasury is empty.
 * It has the fields of `Endpoints` that tests/support needs, so `newOrg`, `chainOf` and the sellers take it.
 */
export function startDeployment(settings = {}) {
  return withCleanup(async (onStop) => {
    const { stop, ...validator } = await startValidator();
    onStop(stop);
    const { dataDir, rpcUrl } = validator;
    const postgres = await startPostgres({ dataDir, port: 0 });
    onStop(postgres.stop);
    const temporal = await startTemporal({ dataDir, port: 0, uiPort: 0, searchAttributes: {} });
    onStop(temporal.stop);

    const folder = join(dataDir, 'project');

    const given = { DATABASE_URL: postgres.databaseUrl, TEMPORAL_ADDRESS: temporal.address, ...settings };
    const page = openWalkthrough(
      'docs/guides/devnet.md',
      folder,
      { 'https://api.devnet.solana.com': rpcUrl },
      { PATH: process.env.PATH, HOME: folder, ...given },
    );
    onStop(page.close);

    const feePayer = /^[1-9A-Za-z]{32,44}$/m.exec(await page.run('Make the keys'))?.[0];
    await airdrop(rpcUrl, feePayer, FAUCET_LAMPORTS);
    await page.run('Deploy the program');
    await page.run('Start Purser');

    const written = parse(readFileSync(join(folder, '.env')));
    const env = { ...given, ...written, PURSER_FEE_PAYER: join(folder, written.PURSER_FEE_PAYER) };
    const [apiUrl, apiKey] = [await page.variable('PURSER_URL'), await page.variable('PURSER_API_KEY')];
    return {
      ...validator,
      databaseUrl: postgres.databaseUrl,
      temporalAddress: temporal.address,
      temporalNamespace: temporal.namespace,
      programId: written.PURSER_PROGRAM_ID,
      apiUrl,
      apiKey,
      env,
      folder,
      page,
      /** The organisation that `purser init` made. */
      org: apiClient(apiUrl, apiKey),
    };
  });
}
