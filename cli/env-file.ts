import { isUtf8 } from 'node:buffer';
import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { SetupError } from '../src/platform/errors.js';
import { decodeText } from '../src/platform/text.js';

const DEFAULT_FILE = '.env';

function readText(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw new SetupError(`Cannot read the settings file ${file}: ${(error as Error).message}`);
  }
  try {
    return decodeText(bytes);
  } catch {
    const line =
      bytes
        .toString('latin1')
        .split('\n')
        .findIndex((each) => !isUtf8(Buffer.from(each, 'latin1'))) + 1;
    throw new SetupError(
      `Cannot read the settings file ${file}: line ${line} is not UTF-8, and may be in Windows-1252. Save the file as UTF-8, or take the accented letters and curly quotes out of that line.`,
    );
  }
}

/** Adds a file's `KEY=value` lines to the environment, which keeps what it has. Without a path: `.env`, if there is one. */
export function loadEnvFile(path: string | undefined): void {
  if (path === undefined && !existsSync(DEFAULT_FILE)) return;
  const file = path ?? DEFAULT_FILE;
  const text = readText(file);
  for (const [name, value] of Object.entries(parse(text))) process.env[name] ||= value;
}
