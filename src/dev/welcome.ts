import { relative } from 'node:path';
import { type Queryable, sql } from '../platform/db/database.js';
import { readWallets } from '../store/wallets.js';
import { TOUR_AGENT, TOUR_DOMAIN, tourPayee } from './tour.js';

interface Ready {
  apiUrl: string | null;
  apiKey: string;
  rpcUrl: string | undefined;
  baseRpcUrl: string | undefined;
  tempoRpcUrl: string | undefined;
  temporalUiUrl: string;
  envPath: string;
  logPath: string;
}

function shortPath(path: string): string {
  const near = relative(process.cwd(), path);
  return near.startsWith('..') ? path : near;
}

async function exampleRequest(db: Queryable, { apiUrl, apiKey }: Ready): Promise<string> {
  const [tourWallet] = await readWallets(db, sql`agent_id = ${TOUR_AGENT} limit 1`);
  const key = `-H 'Authorization: Bearer ${apiKey}'`;
  if (!tourWallet) return `curl ${apiUrl}/v1/org \\\n    ${key}`;
  const body = {
    agent_id: TOUR_AGENT,
    to: tourPayee(tourWallet.default_network),
    amount: '0.25',
    endpoint: `https://${TOUR_DOMAIN}/search`,
  };
  return `curl ${apiUrl}/v1/payments \\\n    ${key} \\\n    -H 'Content-Type: application/json' \\\n    -d '${JSON.stringify(body)}'`;
}

/** What `purser dev` prints once it is ready. */
export async function welcome(db: Queryable, ready: Ready): Promise<string> {
  const { apiUrl, apiKey } = ready;
  const rows = [
    ['API', apiUrl],
    ['API key', apiKey],
    // A fragment never leaves the browser, so the key reaches no log.
    ['Dashboard', apiUrl && `${apiUrl}/dashboard#key=${apiKey}`],
    ['API reference', apiUrl && `${apiUrl}/docs`],
    ['Temporal UI', ready.temporalUiUrl],
    ['Solana RPC', ready.rpcUrl],
    ['Base RPC', ready.baseRpcUrl],
    ['Tempo RPC', ready.tempoRpcUrl],
    ['Settings', shortPath(ready.envPath)],
    ['Log', shortPath(ready.logPath)],
  ].flatMap(([name, value]) => (name && value ? [`  ${name.padEnd(15)}${value}`] : []));
  const next = apiUrl
    ? `Try:\n\n  ${await exampleRequest(db, ready)}`
    : `Start the rest with:\n\n  purser serve --env ${shortPath(ready.envPath)}\n  purser worker --env ${shortPath(ready.envPath)}`;
  return `\nPurser is ready.\n\n${rows.join('\n')}\n\n${next}\n\nPress Ctrl-C to stop. Your data is kept for the next start.`;
}
