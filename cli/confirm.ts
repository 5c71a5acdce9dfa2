import { createInterface } from 'node:readline';
import { SetupError } from '../src/platform/errors.js';

/** Throws unless the person at the terminal says yes. */
export async function confirm(question: string): Promise<void> {
  if (!process.stdin.isTTY) {
    throw new SetupError('There is no terminal to confirm on, so nothing was sent. Add --yes to go ahead.');
  }
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const reply = await new Promise<string>((resolve) => {
    terminal.once('close', () => resolve(''));
    terminal.question(`${question} [y/N] `, resolve);
  });
  terminal.close();
  if (!/^y(es)?$/i.test(reply.trim())) throw new SetupError('Cancelled. Nothing was sent.');
}
