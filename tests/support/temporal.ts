import { Client, Connection } from '@temporalio/client';
import type { Endpoints } from './cli.js';
import { eventually } from './wait.js';

export async function withTemporal<Result>(
  { temporalAddress, temporalNamespace }: Pick<Endpoints, 'temporalAddress' | 'temporalNamespace'>,
  work: (client: Client) => Promise<Result>,
) {
  const connection = await Connection.connect({ address: temporalAddress });
  return work(new Client({ connection, namespace: temporalNamespace })).finally(() => connection.close());
}

/** Registers a namespace, and waits until the server answers for it. */
export async function createNamespace({ workflowService }: Client, namespace: string) {
  await workflowService.registerNamespace({
    namespace,
    workflowExecutionRetentionPeriod: { seconds: 86_400 },
  });
  await eventually(() => workflowService.countWorkflowExecutions({ namespace }));
}

/** All that an operator can read of a workflow, with every payload decoded. */
export async function historyText(client: Client, workflowId: string): Promise<string> {
  const texts: string[] = [];
  function visit(value: unknown) {
    if (ArrayBuffer.isView(value)) texts.push(Buffer.from(value as Uint8Array).toString());
    else if (typeof value === 'string') texts.push(value);
    else if (typeof value === 'object' && value) Object.values(value).forEach(visit);
  }
  visit(await client.workflow.getHandle(workflowId).fetchHistory());
  return texts.join('\n');
}

export async function hasSetTimer(run) {
  const { events } = await run.fetchHistory();
  return events.some((event) => event.timerStartedEventAttributes);
}
