import { Worker } from '@temporalio/worker';
import { createActivities } from '../../activities/index.js';
import { installRuntime, WORKFLOW_BUNDLE } from '../../cli/start-worker.js';
import { createLog } from '../../src/platform/log.js';
import * as workflows from '../../workflows/index.js';
import { releases, unreleasedHistories } from './releases.js';

installRuntime(createLog('error'));

const histories = [...releases.flatMap((release) => release.histories), ...unreleasedHistories];

async function replayErrors(toReplay) {
  const errors = [];
  const options = { workflowBundle: { codePath: WORKFLOW_BUNDLE } };
  for await (const { workflowId, error } of Worker.runReplayHistories(options, toReplay)) {
    if (error) errors.push(`${workflowId}: ${error.message}`);
  }
  return errors;
}

function activityIn({
  activityTaskScheduledEventAttributes: regular,
  markerRecordedEventAttributes: marker,
}) {
  if (marker?.markerName !== 'core_local_activity') return regular?.activityType.name;
  return JSON.parse(atob(marker.details.data.payloads[0].data)).activity_type;
}

test('every workflow has a recorded history', () => {
  const recorded = histories.map(({ file }) => file.split('-')[0]);

  expect(Object.keys(workflows).filter((name) => !recorded.includes(name))).toEqual([]);
});

test("every recorded history replays under today's workflows, and one of another workflow does not", async () => {
  const { history } = structuredClone(histories.find(({ file }) => file.startsWith('session-')));
  history.events[0].workflowExecutionStartedEventAttributes.workflowType.name = 'sweep';

  const errors = await replayErrors([...histories, { workflowId: 'altered', history }]);

  expect(errors).toEqual([expect.stringMatching(/^altered: /)]);
});

// A replay runs no activity, so it would not miss one that only an older branch of a workflow calls.
test('every activity that a recorded history ran still exists', () => {
  const ran = histories.flatMap(({ history }) => history.events.flatMap((event) => activityIn(event) ?? []));

  expect(ran).toContain('checkPolicy');
  expect(Object.keys(createActivities({ options: {} }))).toEqual(expect.arrayContaining([...new Set(ran)]));
});
