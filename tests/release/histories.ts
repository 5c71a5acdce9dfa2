import { hostname } from 'node:os';
import { historyToJSON } from '@temporalio/common/lib/proto-utils';
import { eventually } from '../support/wait.js';

/** Collects one history for each distinct series of steps. */
export function historyRecorder({ workflow }) {
  const histories = new Map();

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

  async function recordAllAtRest() {
    await eventually(async () => (await listed('ExecutionStatus = "Running"')).length === 0);
    for (const id of await listed('')) await record(id);
  }

  function files() {
    return [...histories.values()].map(({ name, workflowId, history }, index) => {
      const json = JSON.stringify({ workflowId, history: JSON.parse(historyToJSON(history)) });
      return [`histories/${name}-${index}.json`, `${json.replaceAll(`@${hostname()}`, '@host')}\n`];
    });
  }

  return { recordWaiting, recordAllAtRest, files };
}
