// Two people who edit one object must not undo each other's changes unawares.

import { isDeepStrictEqual } from 'node:util';
import type { Request } from 'express';
import type { Activity } from '../../contracts/schemas/activity.js';
import { HIDDEN } from '../activity.js';
import type { Transaction } from '../db/database.js';
import { lockOn } from '../db/database.js';
import { ApiError } from '../errors.js';
import type { Vault } from '../secrets.js';

/** What an owner has set of an object, and nothing that changes by itself. */
export interface Editable {
  id: string;
  /** As the API shows them. */
  fields: Record<string, unknown>;
  /** What is never shown. */
  secrets?: Record<string, unknown>;
  /** Given if the database cannot tell. */
  name?: string;
}

/** Takes from an object the fields that a request can change. */
export function editableOf(object: { id: string }, { shape }: { shape: object }): Editable {
  return {
    id: object.id,
    fields: Object.fromEntries(Object.entries(object).filter(([name]) => name in shape)),
  };
}

export function etagOf(vault: Vault, { id, fields, secrets }: Editable): string {
  return `"${vault.digest(JSON.stringify([id, fields, secrets]))}"`;
}

/** An organisation's edits take turns, so that what one has read still holds when it writes. */
export function lockEdits(tx: Transaction, orgId: string): void {
  tx.write(lockOn(`edits/${orgId}`));
}

export function requireMatch(request: Request, etag: string): void {
  // A proxy that compresses marks the tag as weak, and people drop its quotes.
  const bare = (tag: string): string => tag.trim().replace(/^W\//, '').replaceAll('"', '');
  const wanted = request.get('if-match')?.split(',').map(bare);
  if (!wanted || wanted.includes('*') || wanted.includes(bare(etag))) return;
  throw new ApiError(
    412,
    'changed_meanwhile',
    'This was changed after you read it, so nothing was saved. Read it again.',
  );
}

export function diffOf(before: Editable, after: Editable): NonNullable<Activity['diff']> {
  const changed = (part: 'fields' | 'secrets'): string[] =>
    Object.keys(after[part] ?? {}).filter(
      (name) => !isDeepStrictEqual(before[part]?.[name], after[part]?.[name]),
    );
  return Object.fromEntries([
    ...changed('fields').map((name) => [name, { from: before.fields[name], to: after.fields[name] }]),
    ...changed('secrets').map((name) => [name, { from: HIDDEN, to: HIDDEN }]),
  ]);
}
