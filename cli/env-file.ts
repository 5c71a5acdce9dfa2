import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { SetupError } from '../src/platform/errors.js';
import { decodeText } from '../src/platform/text.js';

const DEFAULT_FILE = '.env';

/** Adds a file's `KEY=value` lines to the environment, which keeps what it has. Without a path: `.env`, if there is one. */
export function loadEnvFile(path: string | undefined): void {
  if (path === undefined && !existsSync(DEFAULT_FILE)) return;
  const file = path ?? DEFAULT_FILE;
  let text: string;
  try {
    text = decodeText(readFileSync(file));
  } catch (error) {
    throw new SetupError(`Cannot read the settings file ${file}: ${(error as Error).message}`);
  }
  for (const [name, value] of Object.entries(parse(text))) process.env[name] ||= value;
}
