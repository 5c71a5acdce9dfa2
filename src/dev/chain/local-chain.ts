import { readFile } from 'node:fs/promises';
import { packagePath } from '../../platform/package-path.js';
import { Ledger, type LedgerOptions } from './ledger.js';
import { serveRpc } from './rpc/server.js';

export interface LocalChainOptions extends LedgerOptions {
  /** 0 takes any free port. */
  port: number;
  /** Defaults to the build that ships with the package; `null` starts a chain without the program. */
  programPath?: string | null;
}

export interface LocalChain {
  url: string;
  close(): Promise<void>;
  /** Moves the chain's time ahead for good, in one new block. */
  advanceClock(seconds: number): void;
  /** Adds empty blocks at once, which ages blockhashes and leaves the time alone. */
  advanceBlocks(count: number): void;
}

export async function bundledProgramId(): Promise<string> {
  const idl: { address: string } = JSON.parse(
    await readFile(packagePath('programs/purser/idl.json'), 'utf8'),
  );
  return idl.address;
}

/** Runs Solana's runtime in this process, behind a JSON-RPC server on loopback. */
export async function startLocalChain(options: LocalChainOptions): Promise<LocalChain> {
  const ledger = await Ledger.open(options);
  try {
    await loadProgram(ledger, options);
    const server = await serveRpc(ledger, options.port);
    let closing: Promise<void> | undefined;
    return {
      url: server.url,
      close: () => (closing ??= server.close().then(() => ledger.journal.close())),
      advanceClock: (seconds) =>
        ledger.clock.advance({ blocks: 1, seconds: wholeNumber(Math.ceil(seconds)) }),
      advanceBlocks: (count) => ledger.clock.advance({ blocks: wholeNumber(count), seconds: 0 }),
    };
  } catch (error) {
    await ledger.journal.close();
    throw error;
  }
}

async function loadProgram(ledger: Ledger, { programPath }: LocalChainOptions): Promise<void> {
  if (programPath === null) return;
  const path = programPath ?? packagePath('programs/purser/purser.so');
  try {
    ledger.machine.loadProgram(await bundledProgramId(), await readFile(path));
  } catch (cause) {
    throw new Error(`Could not load the program ${path}: ${cause}`, { cause });
  }
}

function wholeNumber(amount: number): number {
  if (Number.isSafeInteger(amount) && amount >= 0) return amount;
  throw new RangeError(`The chain moves only forwards, by a whole number; got ${amount}.`);
}
