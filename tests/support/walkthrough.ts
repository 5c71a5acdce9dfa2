import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { eventually } from './wait.js';

const SECTION_TIMEOUT_MS = 240_000;

/** The shell blocks of each section that has any, by its heading. */
function readSections(page: string) {
  const sections = readFileSync(page, 'utf8')
    .split(/^## /m)
    .map((text) => {
      const blocks = [...text.matchAll(/^```sh\n(.*?)^```/gms)].map(([, code]) => code);
      return [text.slice(0, text.indexOf('\n')), blocks.join('')] as const;
    });
  return new Map(sections.filter(([, code]) => code));
}

/** A project as `npm install` would leave it, with this checkout as its `purser`. */
function makeProject(folder: string) {
  const bin = join(folder, 'node_modules', '.bin');
  mkdirSync(bin, { recursive: true });
  symlinkSync(process.cwd(), join(folder, 'node_modules', 'purser'));
  const launcher = `#!/bin/sh\nexec node '${resolve('dist/cli/main.js')}' "$@"\n`;
  writeFileSync(join(bin, 'purser'), launcher, { mode: 0o755 });
}

/** One terminal in a new project, into which a page is pasted section by section, with each text in `replaced` replaced. */
export function openWalkthrough(
  page: string,
  folder: string,
  replaced: Record<string, string>,
  env: Record<string, string | undefined>,
) {
  makeProject(folder);
  const unread = readSections(page);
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
      if (!code) throw new Error(`${page} has no shell block left under "${heading}".`);
      unread.delete(heading);
      return type(Object.entries(replaced).reduce((text, [from, to]) => text.replaceAll(from, to), code));
    },
    type,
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
