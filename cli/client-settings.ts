import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Purser } from '../clients/typescript/src/client.js';
import { AuthenticationError, ConnectionError, PurserError } from '../clients/typescript/src/errors.js';
import type { ApiKey } from '../clients/typescript/src/types.js';
import { SetupError } from '../src/platform/errors.js';

const DEV_FILE = join('.purser', 'dev.json');
const OR_DEV = 'or run this in the folder where `purser dev` is running.';

export interface Connected {
  purser: Purser;
  baseUrl: string;
  apiKey: string;
  key: ApiKey;
}

export function readDevFile(): { apiUrl?: string | null; apiKey?: string; temporalAddress?: string } {
  if (!existsSync(DEV_FILE)) return {};
  try {
    return JSON.parse(readFileSync(DEV_FILE, 'utf8'));
  } catch {
    throw new SetupError(`${DEV_FILE} cannot be read. Start \`purser dev\` again, which writes it anew.`);
  }
}

function readClientSettings(): { baseUrl: string; apiKey: string } {
  const { PURSER_URL, PURSER_API_KEY } = process.env;
  const dev = PURSER_URL && PURSER_API_KEY ? {} : readDevFile();
  const baseUrl = PURSER_URL || dev.apiUrl;
  if (!baseUrl) throw new SetupError(`PURSER_URL is not set. Set it to the API's address, ${OR_DEV}`);
  // The key of `purser dev` is never sent to another server.
  const apiKey = PURSER_API_KEY || (baseUrl.replace(/\/+$/, '') === dev.apiUrl && dev.apiKey);
  if (!apiKey)
    throw new SetupError(`PURSER_API_KEY is not set. Set it to a key from POST /v1/keys, ${OR_DEV}`);
  return { baseUrl, apiKey };
}

function fixFor(error: PurserError): string {
  if (error instanceof AuthenticationError) return 'Check PURSER_API_KEY.';
  if (error instanceof ConnectionError) return 'Start Purser, or check PURSER_URL.';
  return 'Check PURSER_URL and PURSER_API_KEY.';
}

/** A client whose address and key are known to work. */
export async function connectClient(): Promise<Connected> {
  const settings = readClientSettings();
  try {
    const purser = new Purser(settings);
    const key = await purser.keys.get('current', { timeoutMs: 15_000, maxRetries: 1 });
    return { ...settings, purser, key };
  } catch (error) {
    throw error instanceof PurserError ? new SetupError(`${error.message}\n${fixFor(error)}`) : error;
  }
}

/** Runs a command that works through the API, whose refusals are then shown as plain messages. */
export async function withClient(command: (connected: Connected) => Promise<void>): Promise<void> {
  try {
    await command(await connectClient());
  } catch (error) {
    throw error instanceof PurserError ? new SetupError(error.message) : error;
  }
}
