// Emits the SDK's declarations into a folder that has only zod, compiles a user's file there, and prints the
// problems with the SDK's surface. It is a process of its own, since the compiler is slow inside jest.

import {
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { sdkSignatures } from '../../../scripts/docs/sdk-signatures.mjs';
import { COMPILER_OPTIONS, SDK_ENTRY, sdkSurface } from '../../../scripts/docs/sdk-surface.mjs';

const folder = process.argv[2];
const emitting = {
  declaration: true,
  emitDeclarationOnly: true,
  noCheck: true,
  rootDir: '.',
  outDir: folder,
};
const sdk = ts.createProgram([SDK_ENTRY], { ...COMPILER_OPTIONS, ...emitting });
sdk.emit();

mkdirSync(join(folder, 'node_modules'));
symlinkSync(realpathSync('node_modules/zod'), join(folder, 'node_modules', 'zod'));
writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
copyFileSync(new URL('consumer.ts.txt', import.meta.url), join(folder, 'consumer.ts'));

const user = ts.createProgram([join(folder, 'consumer.ts')], {
  ...COMPILER_OPTIONS,
  skipLibCheck: false,
  types: [],
});
const problems = user
  .getSourceFiles()
  .filter(({ fileName }) => fileName.startsWith(folder) && !fileName.includes('node_modules'))
  .flatMap((file) => user.getSemanticDiagnostics(file))
  .map(({ file, messageText }) => `${file.fileName}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`);
const files = user.getSourceFiles().map(({ fileName }) => fileName);
const packages = new Set(files.flatMap((name) => /.*node_modules\/([^/]+)/.exec(name)?.[1] ?? []));

const SIGNATURES = 'tests/fixtures/sdk-signatures';
const releases = readdirSync(SIGNATURES).map((file) =>
  JSON.parse(readFileSync(join(SIGNATURES, file), 'utf8')),
);
const signatures = releases.map((released) => [released, sdkSignatures(sdk, SDK_ENTRY, released.names)]);

console.log(
  JSON.stringify({ problems, packages: [...packages].sort(), surface: sdkSurface(sdk), signatures }),
);
