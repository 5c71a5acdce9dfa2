import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { startBaseMppSeller } from '../support/base-sellers.js';
import { answerAsModel } from '../support/model.js';
import { startReceiver } from '../support/receiver.js';
import { startMppSeller, startX402Seller } from '../support/sellers.js';
import { latch } from '../support/wait.js';
import { pipInstall, python } from './tools.js';

/** A model's seller whose path says how it behaves. `free` lets a held stream go on. */
async function startModelSeller(dev) {
  const read = latch();
  const free = await startReceiver((_request, response) => response.end('free', read.open));
  function handle(request, response) {
    const [, conduct] = request.path.split('/');
    if (conduct === 'overloaded') return response.status(503).json({ error: { message: 'Overloaded' } });
    if (conduct === 'moved') return response.redirect(free.url);
    if (conduct === 'cookies') return response.cookie('a', '1').cookie('b', '2').end(request.get('cookie'));
    return answerAsModel(request, response, conduct === 'held' && read.opened);
  }
  return { MODEL_SELLER: (await startBaseMppSeller(dev, { handle })).url, MODEL_GO_ON: free.url };
}

/** Runs a client's own tests against `dev`. They import what pip installs in `folder`, and not the source. */
export async function testInstalled(dev, { client, docsPage, folder, pytestArguments = [] }) {
  const [source, site] = [join(folder, 'source'), join(folder, 'site')];
  cpSync(client, source, { recursive: true });
  await pipInstall(site, '--no-deps', source);
  const [x402, mpp] = await Promise.all([startX402Seller(dev), startMppSeller(dev)]);
  const env = {
    PURSER_URL: dev.apiUrl,
    PURSER_API_KEY: dev.apiKey,
    SOLANA_RPC_URL: dev.rpcUrl,
    PURSER_PROGRAM_ID: dev.programId,
    X402_SELLER: x402.url,
    MPP_SELLER: mpp.url,
    ...(await startModelSeller(dev)),
    DOCS_PAGE: docsPage,
  };
  await python(['-m', 'pytest', '--quiet', join(source, 'tests'), ...pytestArguments], {
    env,
    packages: [site],
    cwd: folder,
  });
}
