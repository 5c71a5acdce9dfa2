import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const CLI_TIMEOUT_MS = 30_000;

export type SearchAttributes = Readonly<Record<string, 'Keyword' | 'KeywordList'>>;

export interface TemporalCli {
  command: string;
  env: NodeJS.ProcessEnv;
  address: string;
}

/**
 * Adds the attributes that a server lacks, and returns whether all can be used yet. The server's own flag
 * is not enough: it adds none once any of them exists, as after an upgrade that brings a new one.
 */
export async function ensureSearchAttributes(cli: TemporalCli, wanted: SearchAttributes): Promise<boolean> {
  // The server lists a new attribute before its caches know it. A query passes only once they do.
  const query = Object.keys(wanted)
    .map((name) => `${name} is null`)
    .join(' and ');
  if (await run(cli, ['workflow', 'count', '--query', query]).catch(() => undefined)) return true;

  const listing = await run(cli, ['operator', 'search-attribute', 'list']).catch(() => undefined);
  if (listing === undefined) return false;
  const { customAttributes = {} }: { customAttributes?: object } = JSON.parse(listing);
  const missing = Object.entries(wanted).filter(([name]) => !(name in customAttributes));
  const definitions = missing.flatMap(([name, type]) => ['--name', name, '--type', type]);
  if (missing.length > 0) await run(cli, ['operator', 'search-attribute', 'create', ...definitions]);
  return false;
}

async function run({ command, env, address }: TemporalCli, args: string[]): Promise<string> {
  const allArgs = [...args, '--address', address, '--output', 'json'];
  const { stdout } = await promisify(execFile)(command, allArgs, { env, timeout: CLI_TIMEOUT_MS });
  return stdout;
}
