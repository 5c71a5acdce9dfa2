import { randomUUID } from 'node:crypto';
import { missingSearchAttributes, requireSearchAttributes } from '../../src/temporal/search-attributes.js';
import { shared } from '../support/shared.js';
import { withTemporal } from '../support/temporal.js';
import { eventually } from '../support/wait.js';

test('start-up adds the search attributes that a namespace lacks, and ends only when they can be used', () =>
  withTemporal(shared, async ({ connection }) => {
    const namespace = randomUUID();
    await connection.workflowService.registerNamespace({
      namespace,
      workflowExecutionRetentionPeriod: { seconds: 86_400 },
    });
    const missing = () => missingSearchAttributes(connection, namespace);
    expect(await eventually(() => missing().catch(() => undefined))).toHaveLength(5);

    await requireSearchAttributes(connection, namespace);

    expect(await missing()).toEqual([]);
  }));
