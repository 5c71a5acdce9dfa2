import { execFileSync } from 'node:child_process';
import { readFileSync, realpathSync, rmSync } from 'node:fs';
import { build } from 'esbuild';
import { breaksOf } from '../../../scripts/docs/sdk-signatures.mjs';
import { temporaryFolder } from '../../support/cli.js';

async function inputsOf(entry: string, platform: 'browser' | 'node') {
  const options = { bundle: true, write: false, metafile: true, format: 'esm' } as const;
  return Object.keys((await build({ entryPoints: [entry], platform, ...options })).metafile.inputs);
}

test('the SDK loads no server code and no dependency, and its client bundles for a browser', async () => {
  const inputs = [
    ...(await inputsOf('clients/typescript/src/index.ts', 'node')),
    ...(await inputsOf('clients/typescript/src/client.ts', 'browser')),
  ];

  expect(inputs).toContain('clients/typescript/src/transport.ts');
  const allowed = /^clients\/typescript\/src\/|^src\/contracts\/(workflows\/|(ledger|proxy-headers)\.ts$)/;
  expect(inputs.filter((file) => !allowed.test(file))).toEqual([]);
});

describe('the declarations', () => {
  const compiled = { problems: [], packages: [], surface: {} };
  beforeAll(() => {
    const folder = realpathSync(temporaryFolder());
    const output = execFileSync(process.execPath, ['tests/clients/sdk/declarations.mjs', folder], {
      maxBuffer: 2 ** 26,
    });
    Object.assign(compiled, JSON.parse(output.toString()));
    rmSync(folder, { recursive: true });
  });

  test("type a user's program with nothing but zod installed", () => {
    expect(compiled.problems).toEqual([]);
    expect(compiled.packages).toEqual(['typescript', 'zod']);
  });

  test('keep the signatures of every release', () => {
    expect(compiled.signatures.flatMap(([released, today]) => breaksOf(released, today))).toEqual([]);
  });

  test.each([
    ['takes', 'CreatePaymentParams.amount', 'string', 'no longer takes number'],
    ['takes', 'CreatePaymentParams.reason', 'string', 'is newly required'],
    ['takes', 'Purser.payments.get(2)', 'string', 'is newly required'],
    ['gives', 'Payment.amount', 'null | string', 'now gives null'],
    ['gives', 'Purser.payments.get() awaited', 'Escrow', 'now gives Escrow'],
  ])('would not if the SDK %s %s as %s', (side, path, kinds, verdict) => {
    const [[released]] = compiled.signatures;

    expect(breaksOf(released, { ...released, [side]: { ...released[side], [path]: kinds } })).toEqual([
      `${path} ${verdict}`,
    ]);
  });

  test.each(['values', 'types', 'members'])('keep all the %s of the release', (kind) => {
    const released = JSON.parse(readFileSync('tests/fixtures/sdk-exports.json', 'utf8'))[kind];

    expect(released.length).toBeGreaterThan(10);
    expect(released.filter((name) => !compiled.surface[kind].includes(name))).toEqual([]);
  });
});
