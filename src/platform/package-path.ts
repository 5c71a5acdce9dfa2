import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

function findRoot(folder: string): string {
  return existsSync(join(folder, 'package.json')) ? folder : findRoot(dirname(folder));
}

// This file runs from `src/` under the tests and from `dist/src/` otherwise, so its depth is not fixed.
const root = findRoot(dirname(fileURLToPath(import.meta.url)));

/** The absolute path of a file that ships with the package, such as the program's IDL. */
export function packagePath(...parts: string[]): string {
  return join(root, ...parts);
}
