import { randomUUID } from 'node:crypto';
import {
  missingSearchAttributes,
  requireSearchAttributes,
} from '../../src/platform/temporal/search-attributes.js';
import { shared } from '../support/shared.js';
import { createNamespace, withTemporal } from '../support/temporal.js';

test('start-up adds the search attributes that a namespace lacks, and ends only when they can be used', () =>
  withTemporal(shared, async (client) => {
    const { connection } = client;
    const namespace = randomUUID();
    await createNamespace(client, namespace);
    const missing = () => missingSearchAttributes(connection, namespace);
    expect(await missing()).toHaveLength(6);

    await requireSearchAttributes(connection, namespace);

    expect(await missing()).toEqual([]);
  }));
