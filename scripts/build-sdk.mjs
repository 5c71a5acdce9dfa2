// Builds the package `@purser/sdk` with the checkout's own tools. Its types come from the API's schemas in `src/contracts/`.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

await import('./install.mjs');
const { build } = await import('esbuild');

const root = fileURLToPath(new URL('..', import.meta.url));
const sdk = join(root, 'clients', 'typescript');

rmSync(join(sdk, 'dist'), { recursive: true, force: true });
await build({
  entryPoints: [join(sdk, 'src', 'index.ts')],
  outdir: join(sdk, 'dist'),
  absWorkingDir: root,
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
});
execFileSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '-p', sdk], {
  stdio: ['ignore', 2, 2],
});
