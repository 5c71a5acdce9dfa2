// Runs a TypeScript program of the checkout, such as the benchmark: `node scripts/run-typescript.mjs FILE [ARGUMENTS]`.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

await import('./setup.mjs');
const { build } = await import('esbuild');

const [entry] = process.argv.splice(2, 1);
const outfile = join('dist', 'tools', entry.replace(/\.ts$/, '.js'));
await build({
  entryPoints: [entry],
  outfile,
  bundle: true,
  packages: 'external',
  format: 'esm',
  platform: 'node',
  target: 'node20',
});
await import(pathToFileURL(outfile).href);
