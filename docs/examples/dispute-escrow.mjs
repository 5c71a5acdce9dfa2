// Disputes an escrow with nothing but a Temporal client, and optionally resolves it:
//
//   node docs/examples/dispute-escrow.mjs <escrow id> <reason> [release | refund]
//
// It reads TEMPORAL_ADDRESS and TEMPORAL_NAMESPACE. `purser dev` writes both into .purser/dev.env, which
// `node --env-file .purser/dev.env` loads.
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection, WorkflowNotFoundError } from '@temporalio/client';

const WAIT_MS = 60_000;

const [escrowId, reason, outcome] = process.argv.slice(2);
if (!escrowId || !reason) {
  console.error('Usage: node dispute-escrow.mjs <escrow id> <reason> [release | refund]');
  process.exit(2);
}

const connection = await Connection.connect({ address: process.env.TEMPORAL_ADDRESS });
const client = new Client({ connection, namespace: process.env.TEMPORAL_NAMESPACE });
const escrow = client.workflow.getHandle(`escrow/${escrowId}`);

/** A signal has no answer. The `status` query shows either the new state or why the signal was turned down. */
async function send(signal, argument) {
  const before = await escrow.query('status');
  await escrow.signal(signal, argument);
  for (const deadline = Date.now() + WAIT_MS; Date.now() < deadline; await sleep(200)) {
    const { status, turned_down, turned_down_count } = await escrow.query('status');
    const latest = turned_down.at(-1);
    if (turned_down_count > before.turned_down_count && latest.signal === signal) {
      throw new Error(`${signal} was turned down. ${latest.message}`);
    }
    if (status !== before.status && status !== 'locked') return console.log(`${escrowId} is ${status}`);
  }
  throw new Error(`${signal} is still waiting for its turn. Is a worker running?`);
}

try {
  await send('dispute', { reason });
  if (outcome) await send('resolve', { outcome });
} catch (error) {
  console.error(
    error instanceof WorkflowNotFoundError ? `${escrowId} has ended, or never existed.` : error.message,
  );
  process.exitCode = 1;
} finally {
  await connection.close();
}
