import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from '@temporalio/worker';
import { Webhook } from 'standardwebhooks';
import { WORKFLOW_BUNDLE } from '../../cli/start-worker.js';
import { runAudit } from '../../src/audit/audit.js';
import * as workflows from '../../workflows/index.js';
import { apiClient } from '../support/api.js';
import { startReceiver } from '../support/receiver.js';
import { startStack } from '../support/stack.js';
import { eventually } from '../support/wait.js';
import { answersOf, FIXTURE_SETTINGS } from './answers.js';

const RELEASES = 'tests/fixtures/releases';
const releases = readdirSync(RELEASES).map((version) => join(RELEASES, version));
const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

function historiesOf(release) {
  return readdirSync(join(release, 'histories')).map((file) => ({
    file,
    ...readJson(release, 'histories', file),
  }));
}

async function replayErrors(histories) {
  const errors = [];
  for await (const { workflowId, error } of Worker.runReplayHistories(
    { workflowBundle: { codePath: WORKFLOW_BUNDLE } },
    histories,
  )) {
    if (error) errors.push(`${workflowId}: ${error.message}`);
  }
  return errors;
}

test.each(releases)('what %s stored migrates, reads the same, and carries on', async (release) => {
  const { client, answers } = readJson(release, 'answers.json');
  const stack = await startStack({ release, settings: FIXTURE_SETTINGS });
  const receiver = await startReceiver();
  try {
    const org = apiClient(stack.apiUrl, client.key);
    expect(await answersOf(org)).toMatchObject(answers);

    const { payment } = await org.pay({ agent_id: 'funded' }, '1', { to: client.payee });
    await org.patch(`/v1/webhooks/${client.webhook.id}`, { url: receiver.url, active: true });

    expect(payment.status).toBe('settled');
    const queued = answers.events.filter(({ type }) => type !== 'org.deposit_confirmed').map(({ id }) => id);
    await eventually(() => queued.every((id) => receiver.events().some((event) => event.id === id)));
    for (const { raw, headers } of receiver.requests) new Webhook(client.webhook.secret).verify(raw, headers);
    expect((await runAudit(stack.services, {})).differences).toEqual([]);
  } finally {
    await receiver.close();
    await stack.stop();
  }
});

test('every workflow has a recorded history', () => {
  const recorded = releases.flatMap(historiesOf).map(({ file }) => file.split('-')[0]);

  expect(Object.keys(workflows).filter((name) => !recorded.includes(name))).toEqual([]);
});

test("every recorded history replays under today's workflows, and one of another workflow does not", async () => {
  const histories = releases.flatMap(historiesOf);
  const { history } = structuredClone(histories.find(({ file }) => file.startsWith('session-')));
  history.events[0].workflowExecutionStartedEventAttributes.workflowType.name = 'sweep';

  const errors = await replayErrors([...histories, { workflowId: 'altered', history }]);

  expect(errors).toEqual([expect.stringMatching(/^altered: /)]);
});
