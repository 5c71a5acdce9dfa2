import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { build } from 'esbuild';
import { packagePath } from '../../src/platform/package-path.js';

/** Calls a start function of `src/dev` in a process group of its own, which a test can signal or kill. */
export async function startInOwnProcess(scratch: string, module: string, name: string, options: object) {
  const folder = mkdtempSync(join(scratch, 'owner-'));
  for (const entry of ['package.json', 'node_modules', 'programs']) {
    symlinkSync(packagePath(entry), join(folder, entry));
  }
  const contents = `
    import { ${name} } from './${module}';
    process.on('SIGINT', () => console.log('interrupted'));
    console.log(JSON.stringify(await ${name}(${JSON.stringify(options)})));`;
  const outfile = join(folder, 'owner.mjs');
  await build({
    stdin: { contents, resolveDir: packagePath('src/dev') },
    outfile,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
  });

  const child = spawn(process.execPath, [outfile], { detached: true, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const { value } = await lines.next();
  if (!value) throw new Error(`${name} failed in its own process`);
  return {
    started: JSON.parse(value),
    pid: child.pid,
    /** Signals the whole group, as a terminal does. */
    async pressCtrlC() {
      process.kill(-Number(child.pid), 'SIGINT');
      await lines.next();
    },
    async kill() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}
