// Records what this version stores into tests/fixtures/releases/<version>. Run it once for each release.
import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { historyToJSON } from '@temporalio/common/lib/proto-utils';
import { packagePath } from '../../src/base/package-path.js';
import { packageVersion } from '../../src/base/package-version.js';
import { newOrg } from '../support/org.js';
import { startStack } from '../support/stack.js';
import { eventually } from '../support/wait.js';
import { answersOf, FIXTURE_SETTINGS } from './answers.js';
import { dumpDatabase } from './dump.js';
import { playScenario } from './scenario.js';

const folder = packagePath('tests', 'fixtures', 'releases', packageVersion());
if (existsSync(folder))
  throw new Error(`${folder} exists. A release's fixtures never change, so raise the version.`);

const stack = await startStack({ settings: FIXTURE_SETTINGS });
const { workflow } = stack.services.workflows.client;
const histories = new Map();

/** Keeps one history for each distinct series of steps. */
async function record(workflowId) {
  const history = await workflow.getHandle(workflowId).fetchHistory();
  const { name } = history.events[0].workflowExecutionStartedEventAttributes.workflowType;
  const steps = history.events.map(({ eventType, userMetadata }) =>
    `${eventType} ${userMetadata?.summary?.data ?? ''}`.replace(/ [\d.]+ USDC/, ''),
  );
  histories.set(`${name} ${steps}`, { name, workflowId, history });
}

async function listed(query) {
  const ids = [];
  for await (const { workflowId } of workflow.list({ query })) ids.push(workflowId);
  return ids;
}

async function recordWaiting(workflowIds) {
  for (const id of workflowIds) {
    await eventually(async () => {
      const { events } = await workflow.getHandle(id).fetchHistory();
      return events.length > 4 && !(await workflow.getHandle(id).describe()).raw.pendingWorkflowTask;
    });
    await record(id);
  }
}

try {
  const org = await newOrg(stack);
  const pausedWebhook = await playScenario(org, stack, recordWaiting);
  await eventually(async () => (await listed('ExecutionStatus = "Running"')).join() === 'deposits');
  for (const id of await listed('')) await record(id);

  mkdirSync(join(folder, 'histories'), { recursive: true });
  for (const [index, { name, workflowId, history }] of [...histories.values()].entries()) {
    const json = JSON.stringify({ workflowId, history: JSON.parse(historyToJSON(history)) });
    writeFileSync(
      join(folder, 'histories', `${name}-${index}.json`),
      `${json.replaceAll(`@${hostname()}`, '@host')}\n`,
    );
  }
  const client = {
    key: org.key,
    payee: org.payee,
    webhook: { id: pausedWebhook.id, secret: pausedWebhook.signing_secret },
  };
  writeFileSync(
    join(folder, 'answers.json'),
    `${JSON.stringify({ client, answers: await answersOf(org) })}\n`,
  );
  writeFileSync(join(folder, 'database.sql'), await dumpDatabase(stack.services.db));
  cpSync(join(stack.dataDir, 'chain'), join(folder, 'chain'), { recursive: true });
  console.log(`Recorded ${histories.size} histories, the database and the chain in ${folder}`);
} finally {
  await stack.stop();
}
