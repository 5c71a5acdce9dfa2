import { type ReactNode, use, useState } from 'react';
import type { WebhookFormat } from '../../../../sdk/types.js';
import { Checkbox } from '../../forms/fields.js';
import { FieldProblems } from '../../forms/form.js';

const ALL = '*';

export function EventPicker({ format, initial }: { format: WebhookFormat; initial: string[] }): ReactNode {
  const [isAll, setAll] = useState(initial.includes(ALL));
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
      {!isAll && (
        <div className="checks">
          {format.events.map(({ name }) => (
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
