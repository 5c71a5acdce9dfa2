import { randomUUID } from 'node:crypto';
import {
  missingSearchAttributes,
  requireSearchAttributes,
} from '../../src/platform/temporal/search-attributes.js';
import { withDatabase } from '../support/org.js';
import { shared } from '../support/shared.js';
import { createNamespace, withTemporal } from '../support/temporal.js';

test('processes that start together add the search attributes once, and go on only when those can be used', () =>
  withTemporal(shared, async (client) => {
    const { connection } = client;
    const namespace = randomUUID();
    await createNamespace(client, namespace);
    const missing = () => missingSearchAttributes(connection, namespace);
    expect(await missing()).toHaveLength(6);

    const added = [];
    const { workflowService, operatorService } = connection;
    const addSearchAttributes = (request) =>
      operatorService.addSearchAttributes(added[added.push(request) - 1]);
    const counting = { workflowService, operatorService: { addSearchAttributes } };

    await withDatabase(shared, (db) =>
      Promise.all([1, 2].map(() => requireSearchAttributes(db, counting, namespace))),
    );

    expect(added).toHaveLength(1);

    expect(await missing()).toEqual([]);
  }));
