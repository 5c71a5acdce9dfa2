import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection } from '@temporalio/client';
import { OPTIONAL_ATTRIBUTE, SEARCH_ATTRIBUTES } from '../../contracts/workflows/temporal.js';
import type { Database } from '../db/database.js';
import { lockOn } from '../db/database.js';
import { describeError, SetupError } from '../errors.js';

/** Temporal's `IndexedValueType`. */
const TYPE_NUMBERS = { Keyword: 2, KeywordList: 7 } as const;

/** A server takes a few seconds to learn of its own new attributes, and refuses workflows that use them until then. */
const USABLE_WITHIN_MS = 15_000;
const POLL_MS = 100;

type Attribute = [name: string, type: keyof typeof TYPE_NUMBERS];

/** A query that names an unknown attribute is refused. Unlike the operator service, this works on Temporal Cloud. */
async function isRegistered(connection: Connection, namespace: string, name: string): Promise<boolean> {
  try {
    await connection.workflowService.countWorkflowExecutions({ namespace, query: `${name} = "-"` });
    return true;
  } catch (error) {
    if (describeError(error).includes(name)) return false;
    throw error;
  }
}

export async function missingSearchAttributes(
  connection: Connection,
  namespace: string,
): Promise<Attribute[]> {
  const attributes: Attribute[] = Object.entries(SEARCH_ATTRIBUTES);
  const registered = await Promise.all(attributes.map(([name]) => isRegistered(connection, namespace, name)));
  return attributes.filter((_, index) => !registered[index]);
}

async function awaitUsable(connection: Connection, namespace: string): Promise<void> {
  const deadline = performance.now() + USABLE_WITHIN_MS;
  while ((await missingSearchAttributes(connection, namespace)).length > 0 && performance.now() < deadline) {
    await sleep(POLL_MS);
  }
}

async function register(connection: Connection, namespace: string): Promise<void> {
  const missing = await missingSearchAttributes(connection, namespace);
  if (missing.length === 0) return;
  const searchAttributes = Object.fromEntries(missing.map(([name, type]) => [name, TYPE_NUMBERS[type]]));
  try {
    await connection.operatorService.addSearchAttributes({ namespace, searchAttributes });
  } catch (error) {
    // Another installation on this namespace may have added them.
    if ((await missingSearchAttributes(connection, namespace)).every(([name]) => name === OPTIONAL_ATTRIBUTE))
      return;
    const selfHosted = missing.map(([name, type]) => `--name ${name} --type ${type}`).join(' ');
    const cloud = missing.map(([name, type]) => `--sa ${name}=${type}`).join(' ');
    throw new SetupError(
      `The Temporal namespace lacks search attributes, and adding them failed (${describeError(error)}). Run:\n` +
        `  temporal operator search-attribute create --namespace ${namespace} ${selfHosted}\n` +
        `or on Temporal Cloud:\n  tcld namespace search-attributes add --namespace ${namespace} ${cloud}`,
    );
  }
  await awaitUsable(connection, namespace);
}

/** Registers the attributes where the server lets us, and otherwise says which command does. Processes take turns. */
export async function requireSearchAttributes(
  db: Database,
  connection: Connection,
  namespace: string,
): Promise<void> {
  if ((await missingSearchAttributes(connection, namespace)).length === 0) return;
  await db.transaction(async (tx) => {
    await tx.run(lockOn('search attributes'));
    await register(connection, namespace);
  });
}
