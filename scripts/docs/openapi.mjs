// Records today's API and SDK as the fixtures that later versions must keep. Run it at a release, after a build.

import { readFileSync, writeFileSync } from 'node:fs';
import ts from 'typescript';
import { routes } from '../../dist/cli/routes.js';
import { openApiDocument } from '../../dist/src/server/openapi/document.js';
import { sdkSignatures } from './sdk-signatures.mjs';
import { COMPILER_OPTIONS, SDK_ENTRY, sdkSurface } from './sdk-surface.mjs';

/**
 * JSON with one line for each operation, schema or name: small, and a diff still shows what changed.
 * @param {unknown} value
 * @returns {string}
 */
function inLines(value, indent = '') {
  if (typeof value !== 'object' || indent.length === 6) return JSON.stringify(value);
  const isList = Array.isArray(value);
  const lines = Object.entries(value).map(
    ([name, member]) =>
      `${indent}  ${isList ? '' : `${JSON.stringify(name)}: `}${inLines(member, `${indent}  `)}`,
  );
  return `${isList ? '[' : '{'}\n${lines.join(',\n')}\n${indent}${isList ? ']' : '}'}`;
}

const sdk = ts.createProgram([SDK_ENTRY], COMPILER_OPTIONS);
const { version } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
const fixtures = {
  'openapi.json': openApiDocument(routes),
  'sdk-exports.json': sdkSurface(sdk),
  [`sdk-signatures/${version}.json`]: sdkSignatures(sdk, SDK_ENTRY),
};

for (const [name, content] of Object.entries(fixtures)) {
  const file = new URL(`../../tests/fixtures/${name}`, import.meta.url);
  writeFileSync(file, `${inLines(content)}\n`);
  console.log(`Wrote tests/fixtures/${name}`);
}
