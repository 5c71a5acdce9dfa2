import { type ReactNode, use, useState } from 'react';
import type { Webhook, WebhookFormat } from '../../../../../clients/typescript/src/types.js';
import { Checkbox } from '../../forms/fields.js';
import { FieldProblems } from '../../forms/form.js';

const ALL = '*';

/** A webhook can also ask for standard names that its format lacks. `*` does not cover them, and an edit must keep them. */
function namesBeyond(format: WebhookFormat, webhook?: Webhook): string[] {
  const catalogue = [ALL, ...format.events.map(({ name }) => name)];
  return webhook?.format === format.name ? webhook.events.filter((name) => !catalogue.includes(name)) : [];
}

export function EventPicker({ format, webhook }: { format: WebhookFormat; webhook?: Webhook }): ReactNode {
  const initial = webhook?.events ?? [ALL];
  const [isAll, setAll] = useState(initial.includes(ALL));
  const names = [...(isAll ? [] : format.events.map(({ name }) => name)), ...namesBeyond(format, webhook)];
  const problem = use(FieldProblems).events;
  return (
    <fieldset className="field">
      <legend>Events</legend>
      <Checkbox
        name="events"
        value={ALL}
        label="All events"
        checked={isAll}
        aria-invalid={Boolean(problem)}
        onChange={({ target }) => setAll(target.checked)}
      />
      {problem && <p className="problem">{problem}</p>}
      {names.length > 0 && (
        <div className="checks">
          {names.map((name) => (
            <Checkbox
              key={name}
              name="events"
              value={name}
              label={<code>{name}</code>}
              defaultChecked={initial.includes(name)}
            />
          ))}
        </div>
      )}
    </fieldset>
  );
}
