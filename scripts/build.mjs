// Builds `dist/`. A part is built again only when its sources have changed.

import { createHash } from 'node:crypto';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const DASHBOARD = join(root, 'src', 'clients', 'dashboard');

/** @param {string[]} folders */
function filesIn(...folders) {
  return folders
    .map((folder) => join(root, folder))
    .filter(existsSync)
    .flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();
}

/**
 * @param {string} name
 * @param {string[]} sources
 * @param {(sources: string[]) => Promise<unknown>} build
 */
async function part(name, sources, build) {
  const hash = createHash('sha256');
  const tools = [fileURLToPath(import.meta.url), join(root, 'package.json')];
  for (const file of [...tools, ...sources]) hash.update(file).update(readFileSync(file));
  const digest = hash.digest('hex');
  const stamp = join(dist, `.${name}.stamp`);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  console.error(`Building the ${name}`);
  await build(sources);
  writeFileSync(stamp, digest);
}

/** @param {string[]} entryPoints */
async function buildServer(entryPoints) {
  const { build } = await import('esbuild');
  for (const folder of ['cli', 'activities', 'src', 'clients'])
    rmSync(join(dist, folder), { recursive: true, force: true });
  await build({
    entryPoints,
    outdir: dist,
    outbase: root,
    format: 'esm',
    platform: 'node',
    target: 'node20',
  });
}

async function buildWorkflows() {
  const { bundleWorkflowCode, DefaultLogger } = await import('@temporalio/worker');
  const workflowsPath = join(root, 'workflows', 'index.ts');
  const payloadConverterPath = join(root, 'workflows', 'payload-converter.ts');
  const { code } = await bundleWorkflowCode({
    workflowsPath,
    payloadConverterPath,
    // Evaluated once and shared by all runs, and not anew for each. So no module here may keep state of its own.
    preloadModules: [join(root, 'workflows', 'stack-traces.ts'), workflowsPath],
    workflowInterceptorModules: [join(root, 'workflows', 'interceptors.ts')],
    logger: new DefaultLogger('ERROR'),
  });
  writeFileSync(join(dist, 'workflows.js'), code);
}

async function buildDashboard() {
  const { build } = await import('esbuild');
  await build({
    entryPoints: [join(DASHBOARD, 'main.tsx')],
    outdir: join(dist, 'dashboard'),
    bundle: true,
    minify: true,
    format: 'esm',
    jsx: 'automatic',
    target: 'es2022',
  });
}

/** Scalar's browser bundle is all that an installation needs of its package. */
async function buildReference() {
  const scalar = join(root, 'node_modules', '@scalar', 'api-reference');
  mkdirSync(join(dist, 'reference'), { recursive: true });
  copyFileSync(join(scalar, 'dist', 'browser', 'standalone.js'), join(dist, 'reference', 'scalar.js'));
}

/** The code that the local Base needs for `upto`. @param {string[]} sources */
async function buildContracts([proxyPath]) {
  const { default: solc } = await import('solc');
  const settings = {
    viaIR: true,
    optimizer: { enabled: true },
    evmVersion: 'cancun',
    outputSelection: { '*': { '*': ['evm.deployedBytecode.object'] } },
  };
  const input = {
    language: 'Solidity',
    sources: { proxy: { content: readFileSync(proxyPath, 'utf8') } },
    settings,
  };
  const { contracts, errors } = JSON.parse(solc.compile(JSON.stringify(input)));
  if (!contracts) throw new Error(errors[0].formattedMessage);
  const deployer = join(root, 'node_modules/@uniswap/v4-periphery/lib/permit2/test/utils/DeployPermit2.sol');
  const [, permit2] = /hex"(\w+)"/.exec(readFileSync(deployer, 'utf8'));
  const proxy = contracts.proxy.UptoProxy.evm.deployedBytecode.object;
  writeFileSync(
    join(dist, 'contracts.json'),
    JSON.stringify({ permit2: `0x${permit2}`, proxy: `0x${proxy}` }),
  );
}

mkdirSync(dist, { recursive: true });
const server = filesIn('cli', 'activities', 'src', 'clients/typescript/src').filter(
  (file) => file.endsWith('.ts') && !file.startsWith(DASHBOARD),
);
await part('server', server, buildServer);
await part('reference', [], buildReference);
await part('contracts', [join(root, 'src', 'dev', 'base', 'UptoProxy.sol')], buildContracts);
await part('workflows', filesIn('workflows', 'src/contracts/workflows'), buildWorkflows);
if (existsSync(DASHBOARD))
  await part(
    'dashboard',
    filesIn('src/clients/dashboard', 'clients/typescript/src', 'src/contracts'),
    buildDashboard,
  );
