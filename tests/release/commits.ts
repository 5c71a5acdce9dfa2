import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const RELEASE_COMMITS = { '1.0.0': '1cba723', '1.1.0': 'd519545' };

/** Builds a release in a new folder, with today's packages. It needs the repository's history. */
export function buildRelease(version: keyof typeof RELEASE_COMMITS, folder: string) {
  mkdirSync(folder);
  const input = execFileSync('git', ['archive', RELEASE_COMMITS[version]], { maxBuffer: 2 ** 30 });
  execFileSync('tar', ['-x', '-C', folder], { input });
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  execFileSync(process.execPath, [join(folder, 'scripts/build.mjs')], { stdio: 'pipe' });
}
