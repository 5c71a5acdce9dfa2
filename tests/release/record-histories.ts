// Records the histories of what no release has yet, into tests/fixtures/unreleased.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/platform/package-path.js';
import { spawnWorker } from '../support/cli.js';
import { newOrg } from '../support/org.js';
import { startStack } from '../support/stack.js';
import { historyRecorder } from './histories.js';
import { UNRELEASED } from './scenario.js';

const folder = packagePath('tests', 'fixtures', 'unreleased');
const stack = await startStack({ worker: false, base: true });
const worker = await spawnWorker(stack.env);
try {
  const histories = historyRecorder(stack.services.workflows.client);
  const org = await newOrg(stack);
  for (const part of UNRELEASED) await part(org, stack, histories.recordWaiting);
  await histories.recordAllAtRest();
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(join(folder, 'histories'), { recursive: true });
  for (const [path, content] of histories.files()) writeFileSync(join(folder, path), content);
  console.log(`Recorded ${histories.files().length} histories in ${folder}`);
} finally {
  await worker.stop();
  await stack.stop();
}
