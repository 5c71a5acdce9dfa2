import { listing } from '../../clients/typescript/src/paging.js';
import type { Outgoing } from '../../clients/typescript/src/transport.js';
import { withClient } from '../client-settings.js';
import type { ObjectKind } from '../object-commands.js';
import { labelsOf, table } from '../terminal.js';
import { alternative, jsonSchemaOf, typed } from '../texts.js';

type Flags = Record<string, string> & { json?: boolean };
type Shown = Record<string, unknown>;

function tableOf(objects: Shown[], { columns }: ObjectKind): string {
  const cell = (object: Shown, column: string): string =>
    String(column.split('.').reduce<unknown>((value, name) => (value as Shown)[name], object) ?? '');
  const head = columns.map((column) =>
    column
      .replace(/^spend\./, '')
      .replace(/[._]/g, ' ')
      .toUpperCase(),
  );
  return table([head, ...objects.map((object) => columns.map((column) => cell(object, column)))]);
}

export function listObjects(path: string, kind: ObjectKind, { json }: Flags): Promise<void> {
  return withClient(async ({ purser }) => {
    const objects: Shown[] = [];
    for await (const object of listing<Shown>((cursor) =>
      purser.request({ method: 'GET', path, query: { limit: 200, cursor } }),
    ))
      objects.push(object);
    console.log(json ? JSON.stringify({ data: objects }, null, 2) : tableOf(objects, kind));
  });
}

export function saveObject(
  target: Pick<Outgoing, 'method' | 'path'>,
  kind: ObjectKind,
  { json, ...flags }: Flags,
): Promise<void> {
  const schema = jsonSchemaOf(target.method === 'POST' ? kind.create : kind.update);
  const fields = Object.entries(flags).map(([flag, text]) => {
    const name = flag.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    const takes = (type: string): unknown => alternative(schema.properties?.[name], type);
    const items = text.split(',').map((item) => item.trim());
    if (text === 'none' && takes('null') && name !== kind.argument) return [name, null];
    return [name, takes('array') ? items : takes('object') ? labelsOf(items, flag) : text];
  });
  return withClient(async ({ purser }) => {
    const saved = await purser.request<Shown>({
      ...target,
      body: typed(Object.fromEntries(fields), schema) as object,
    });
    console.log(json ? JSON.stringify(saved, null, 2) : tableOf([saved], kind));
    if (saved.key && !json) console.log(`\nThe key, shown only now: ${saved.key}`);
  });
}
