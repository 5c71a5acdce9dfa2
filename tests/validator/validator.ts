import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { withCleanup } from '../../cli/lifecycle.js';
import { faucet, USDC_MINT } from '../../src/dev/chain/addresses.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { stringifyExact } from '../../src/dev/chain/rpc/json.js';
import { startChild } from '../../src/dev/process/child.js';
import { LOADER } from '../dev/loader.js';
import { randomAddress } from '../support/api.js';
import { temporaryFolder } from '../support/cli.js';
import { confirmed, resultOf } from '../support/rpc-messages.js';
import { eventually } from '../support/wait.js';

const RPC_URL = 'http://127.0.0.1:8899';
const PROGRAM_DATA_TAG = 3;
export const SOL = 1_000_000_000;
/** The test validator's rent, which is higher than mainnet's. */
export const LAMPORTS_PER_BYTE = 6960;

/** LiteSVM's programs say that they were deployed in a slot of mainnet, which the validator has not reached. */
function deployedAtGenesis(account) {
  const data = Buffer.from(account.data[0], 'base64');
  const isProgramData = account.owner === LOADER.toBase58() && data[0] === PROGRAM_DATA_TAG;
  return isProgramData ? { ...account, data: [data.fill(0, 4, 12).toString('base64'), 'base64'] } : account;
}

/** Writes accounts of a new local chain as files for the validator's genesis. */
async function writeAccounts(folder: string, addresses: string[]) {
  mkdirSync(folder);
  const chain = await startLocalChain({ port: 0, programPath: null, lamportsPerByte: LAMPORTS_PER_BYTE });
  const { value } = await resultOf(chain.url, 'getMultipleAccounts', addresses).finally(chain.close);
  for (const [index, pubkey] of addresses.entries()) {
    writeFileSync(
      join(folder, `${pubkey}.json`),
      stringifyExact({ pubkey, account: deployedAtGenesis(value[index]) }),
    );
  }
}

/**
 * Agave's test validator on an empty ledger, with the local chain's USDC mint and faucet, so that `mintUsdc`
 * works on it. `copied` names further accounts to take from the local chain.
 */
export function startValidator({ copied = [] as string[] } = {}) {
  if (Object.keys(networkInterfaces()).join() !== 'lo') {
    throw new Error(
      'The validator listens on every interface. Start these tests with: npm run test:validator',
    );
  }
  return withCleanup(async (onStop) => {
    const dataDir = temporaryFolder();
    if (process.env.PURSER_TEST_KEEP) console.error(`Keeping ${dataDir}`);
    else onStop(() => rmSync(dataDir, { recursive: true, force: true }));
    await writeAccounts(join(dataDir, 'accounts'), [USDC_MINT, ...copied]);

    const { stop } = await startChild({
      name: 'validator',
      dataDir,
      command: process.env.PURSER_TEST_VALIDATOR_BIN,
      args: [
        ['--quiet', '--ledger', 'ledger', '--account-dir', 'accounts', '--mint', faucet.address],
        // By default it keeps only a few minutes of history.
        ['--limit-ledger-size', '50000000'],
      ].flat(),
      cwd: dataDir,
      // A build without optimisation overflows the default stack.
      env: { PATH: process.env.PATH, HOME: dataDir, RUST_MIN_STACK: String(64 * 1024 * 1024) },
      isReady: async () =>
        (await resultOf(RPC_URL, 'getSlot', { commitment: 'confirmed' }).catch(() => 0)) > 1,
    });
    onStop(stop);
    return { rpcUrl: RPC_URL, usdcMint: USDC_MINT, dataDir };
  });
}

export async function airdrop(rpcUrl: string, address: string, lamports: number) {
  const settings = { commitment: 'confirmed' };
  return confirmed(rpcUrl, await resultOf(rpcUrl, 'requestAirdrop', address, lamports, settings));
}

/** Waits until a transaction sent now is finalized, and with it what was sent before. */
export async function finality(rpcUrl: string) {
  const signature = await airdrop(rpcUrl, randomAddress(), SOL);
  await eventually(() => resultOf(rpcUrl, 'getTransaction', signature, { commitment: 'finalized' }), 120_000);
}
