import { createReadStream } from 'node:fs';
import { PurserError } from '../../clients/typescript/src/errors.js';
import { type ProofVerdict, verifyProof } from '../../clients/typescript/src/proofs/verify.js';
import type { Proof } from '../../src/contracts/schemas/ledger.js';
import { nodeUrls } from '../../src/networks/node-urls.js';
import { SetupError } from '../../src/platform/errors.js';
import { decodeText } from '../../src/platform/text.js';
import { readSettings } from '../settings.js';

const MAX_PROOF_KIB = 64;
/** No verdict uses 1, which means that the command itself failed. */
const EXIT_CODES = { valid: 0, invalid: 2, stale: 3 };

async function readBytes(file: string): Promise<Buffer> {
  if (file === '-' && process.stdin.isTTY) throw new SetupError('Pipe the proof in, or name its file.');
  const source = file === '-' ? 'standard input' : file;
  let bytes = Buffer.alloc(0);
  try {
    for await (const chunk of file === '-' ? process.stdin : createReadStream(file)) {
      bytes = Buffer.concat([bytes, chunk]);
      if (bytes.length > MAX_PROOF_KIB * 1024) throw new Error(`a proof has at most ${MAX_PROOF_KIB} KiB`);
    }
  } catch (error) {
    throw new SetupError(`Cannot read ${source}: ${(error as Error).message}`);
  }
  return bytes;
}

/** A proof is a stranger's text, and must not move the cursor or start a line of its own. */
function escaped(text: string): string {
  return text.replace(
    /[\p{C}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );
}

function printProven({ entry, batch, ledger_address }: Proof): void {
  console.log(`Valid: entry ${entry.index}, in batch ${batch.number} of the ledger ${ledger_address}`);
  const rows = {
    Wallet: entry.wallet,
    Payment: entry.payment_id,
    Outcome: entry.outcome,
    Amount: `${entry.amount} USDC`,
    To: entry.to,
    Network: entry.network,
    Protocol: entry.protocol,
    'Endpoint hash': entry.endpoint_hash,
    Transfer: entry.transfer_id,
    Parent: entry.parent_id,
    Time: entry.time,
  };
  for (const [label, value] of Object.entries(rows)) {
    if (value !== null) console.log(`  ${label.padEnd(15)}${escaped(value)}`);
  }
}

function report(verdict: ProofVerdict, proof?: unknown): void {
  if (verdict.status === 'valid') printProven(proof as Proof);
  else console.log(`${verdict.status === 'stale' ? 'Stale' : 'Invalid'}: ${escaped(verdict.reason)}`);
  process.exitCode = EXIT_CODES[verdict.status];
}

export async function verify(file: string): Promise<void> {
  const settings = readSettings(process.env, ['SOLANA_RPC_URL', 'PURSER_PROGRAM_ID']);
  const bytes = await readBytes(file);
  let proof: unknown;
  try {
    proof = JSON.parse(decodeText(bytes));
  } catch (error) {
    const reason = `The proof is not JSON in UTF-8 or UTF-16: ${(error as Error).message}`;
    return report({ status: 'invalid', reason });
  }

  let cause = '';
  for (const rpcUrl of nodeUrls(settings.SOLANA_RPC_URL)) {
    try {
      return report(
        await verifyProof(proof, { rpcUrl, programId: settings.PURSER_PROGRAM_ID.toBase58() }),
        proof,
      );
    } catch (error) {
      if (!(error instanceof PurserError)) throw error;
      cause = error.message;
    }
  }
  throw new SetupError(`${escaped(cause)}\nThe proof was not checked. Check SOLANA_RPC_URL.`);
}
