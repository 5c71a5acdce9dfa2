// Records what this version offers and stores into tests/fixtures/releases/<version>. Run it once for each release.
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/platform/package-path.js';
import { packageVersion } from '../../src/platform/package-version.js';
import { spawnWorker, temporaryFolder } from '../support/cli.js';
import { newOrg } from '../support/org.js';
import { startStack } from '../support/stack.js';
import { answersOf, FIXTURE_SETTINGS } from './answers.js';
import { contractOfToday } from './contract.js';
import { packDataFolder, postgresVersionOf } from './data-folder.js';
import { dumpDatabase } from './dump.js';
import { historyRecorder } from './histories.js';
import { playScenario } from './scenario.js';
import { startUnfinishedWork } from './unfinished.js';

const folder = packagePath('tests', 'fixtures', 'releases', packageVersion());
if (existsSync(folder))
  throw new Error(`${folder} exists. A release's fixtures never change, so raise the version.`);

/** Answers the files that are read from a running Purser. Its worker is killed first, so that they agree. */
async function play(stack) {
  const { client } = stack.services.workflows;
  const histories = historyRecorder(client);
  const org = await newOrg(stack);
  const worker = await spawnWorker(stack.env);
  try {
    const paused = await playScenario(org, stack, histories.recordWaiting);
    await histories.recordAllAtRest();
    const { unfinished, land } = await startUnfinishedWork(org, stack, client, packageVersion());
    await worker.stop('SIGKILL');
    await land();

    const known = {
      client: { key: org.key, payee: org.payee, webhook: { id: paused.id, secret: paused.signing_secret } },
      postgres: postgresVersionOf(stack.dataDir),
      unfinished,
      answers: await answersOf(org),
    };
    return [
      ...histories.files(),
      ['answers.json', `${JSON.stringify(known)}\n`],
      ['database.sql', await dumpDatabase(stack.services.db)],
    ];
  } finally {
    await worker.stop('SIGKILL');
  }
}

const dataDir = temporaryFolder();
try {
  const stack = await startStack({
    dataDir,
    worker: false,
    base: true,
    tempo: true,
    settings: FIXTURE_SETTINGS,
  });
  const files = [
    ...(await play(stack).finally(stack.stop)),
    ['data-folder.zip', packDataFolder(dataDir)],
    ['contract.json', `${JSON.stringify(contractOfToday(stack.services), null, 2)}\n`],
  ];
  mkdirSync(join(folder, 'histories'), { recursive: true });
  for (const [path, content] of files) writeFileSync(join(folder, path), content);
  console.log(`Recorded ${files.length} files in ${folder}`);
} finally {
  rmSync(dataDir, { recursive: true });
}
