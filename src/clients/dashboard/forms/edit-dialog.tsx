import type { ReactElement, ReactNode } from 'react';
import { useRef } from 'react';
import type { Purser } from '../../../../clients/typescript/src/client.js';
import { ApiError } from '../../../../clients/typescript/src/errors.js';
import type { RequestOptions } from '../../../../clients/typescript/src/options.js';
import { etagOf } from '../../../../clients/typescript/src/transport.js';
import { valueInWords } from '../text/errors.js';
import { inWords } from '../text/words.js';
import type { Submission } from './form-dialog.js';
import { FormDialog } from './form-dialog.js';
import type { Values } from './values.js';

interface Props<Item, Fields> {
  title: string;
  /** As it was just read. */
  item: Item;
  read(purser: Purser): Promise<Item>;
  fieldsOf(values: Values): Fields;
  /** Returns a sentence for a toast, or the dialog that follows. */
  save(purser: Purser, changes: Partial<Fields>, options: RequestOptions): Promise<string | ReactElement>;
  children: ReactNode;
}

function conflictInWords<Item extends object>(before: Item, now: Item, fields: string[]): string {
  const changed = Object.entries(now).filter(
    ([name, value]) =>
      fields.includes(name) && JSON.stringify(value) !== JSON.stringify(before[name as keyof Item]),
  );
  const news = changed.map(([name, value]) => `${inWords(name)} is now ${valueInWords(value)}. `).join('');
  return `Someone else has changed this since you opened it, so nothing was saved. ${news}Save again to make only your own changes.`;
}

/** Sends only what was edited, and warns first if someone else has edited the object meanwhile. */
export function EditDialog<Item extends object, Fields extends object>({
  title,
  item,
  read,
  fieldsOf,
  save,
  children,
}: Props<Item, Fields>): ReactNode {
  const known = useRef(item);

  async function submit({ purser, values }: Submission): Promise<string | ReactElement> {
    const changes = values.edited(fieldsOf);
    if (Object.keys(changes).length === 0) return 'Nothing was changed.';
    try {
      return await save(purser, changes, { ifMatch: etagOf(known.current) });
    } catch (error) {
      if (!(error instanceof ApiError && error.code === 'changed_meanwhile')) throw error;
      known.current = await read(purser);
      throw new Error(conflictInWords(item, known.current, Object.keys(fieldsOf(values))));
    }
  }

  return (
    <FormDialog title={title} action="Save" submit={submit}>
      {children}
    </FormDialog>
  );
}
