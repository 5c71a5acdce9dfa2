import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../support/wait.js';

const PAGE = 'docs/devnet.md';
const DEVNET_URL = 'https://api.devnet.solana.com';
const SECTION_TIMEOUT_MS = 240_000;

/** The shell blocks of each section that has any, by its heading. */
function readSections() {
  const sections = readFileSync(PAGE, 'utf8')
    .split(/^## /m)
    .map((text) => {
      const blocks = [...text.matchAll(/^```sh\n(.*?)^```/gms)].map(([, code]) => code);
      return [text.slice(0, text.indexOf('\n')), blocks.join('')] as const;
    });
  return new Map(sections.filter(([, code]) => code));
}

/** One terminal in `folder`, into which the page is pasted section by section, with `rpcUrl` for devnet's. */
export function openWalkthrough(folder: string, rpcUrl: string, env: Record<string, string | undefined>) {
  const unread = readSections();
  // Its own process group, so that what the page starts in the background can be stopped with it.
  const shell = spawn('bash', ['-eu', '-o', 'pipefail'], { cwd: folder, env, detached: true });
  const closed = once(shell, 'close');
  let output = '';
  for (const stream of [shell.stdout, shell.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      output += text;
    });
  }

  /** Answers what the code printed. Throws if any of its commands fails. */
  async function type(code: string) {
    const end = '<end of section>';
    output = '';
    writeFileSync(join(folder, 'section.sh'), code);
    shell.stdin.write(`. ./section.sh < /dev/null 2>&1; echo '${end}'\n`);
    await eventually(() => output.includes(end) || shell.exitCode !== null, SECTION_TIMEOUT_MS).catch(
      () => {},
    );
    if (!output.includes(end)) throw new Error(`This did not finish:\n${code}\nIt printed:\n${output}`);
    return output.slice(0, output.indexOf(end));
  }

  return {
    /** Runs the blocks under a heading, and answers what they printed. */
    run(heading: string) {
      const code = unread.get(heading);
      if (!code) throw new Error(`${PAGE} has no shell block left under "${heading}".`);
      unread.delete(heading);
      return type(code.replaceAll(DEVNET_URL, rpcUrl));
    },
    variable: (name: string) => type(`printf %s "$${name}"`),
    headingsNotRun: () => [...unread.keys()],
    async close() {
      try {
        process.kill(-shell.pid, 'SIGKILL');
      } catch (error) {
        if (error.code !== 'ESRCH') throw error;
      }
      await closed;
    },
  };
}
