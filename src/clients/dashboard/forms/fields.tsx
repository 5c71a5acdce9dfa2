import { type ComponentProps, type ReactNode, use, useId } from 'react';
import { inputValue, zoneName } from '../text/zone.js';
import { FieldProblems } from './form.js';
import type { Values } from './values.js';

export interface Labelled {
  /** As the API names the field. */
  name: string;
  label: string;
  hint?: string;
}

interface Control {
  id: string;
  name: string;
  'aria-invalid': boolean;
  'aria-describedby': string | undefined;
}

export function Field(props: Labelled & { control(attributes: Control): ReactNode }): ReactNode {
  const { name, label, hint, control } = props;
  const id = useId();
  const problem = use(FieldProblems)[name];
  const note = problem ?? hint;
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {control({ id, name, 'aria-invalid': Boolean(problem), 'aria-describedby': note && `${id}-note` })}
      {note && (
        <p id={`${id}-note`} className={problem ? 'problem' : 'hint'}>
          {note}
        </p>
      )}
    </div>
  );
}

export type InputProps = Labelled & { initial?: string | number | null } & ComponentProps<'input'>;

export function TextField({ name, label, hint, initial, ...rest }: InputProps): ReactNode {
  const plain = { autoComplete: 'off', autoCapitalize: 'off', spellCheck: false };
  return (
    <Field
      {...{ name, label, hint }}
      control={(control) => <input {...control} {...plain} defaultValue={initial ?? ''} {...rest} />}
    />
  );
}

/** A text input: a number input would round, and would read a comma by the browser's language. */
export function AmountField({ label, ...rest }: InputProps): ReactNode {
  return <TextField label={`${label} (USDC)`} inputMode="decimal" {...rest} />;
}

type AreaProps = Labelled & { initial?: string } & ComponentProps<'textarea'>;

export function AreaField({ name, label, hint, initial, ...rest }: AreaProps): ReactNode {
  return (
    <Field
      {...{ name, label, hint }}
      control={(control) => (
        <textarea {...control} rows={3} spellCheck={false} defaultValue={initial} {...rest} />
      )}
    />
  );
}

export type Choice = [value: string, text: string];
type SelectProps = Labelled & { choices: Choice[] } & ComponentProps<'select'>;

export function SelectField({ name, label, hint, choices, ...rest }: SelectProps): ReactNode {
  const options = choices.map(([value, text]) => (
    <option key={value} value={value}>
      {text}
    </option>
  ));
  return (
    <Field
      {...{ name, label, hint }}
      control={(control) => (
        <select {...control} {...rest}>
          {options}
        </select>
      )}
    />
  );
}

export function Checkbox({ label, ...rest }: { label: ReactNode } & ComponentProps<'input'>): ReactNode {
  return (
    <label className="check">
      <input type="checkbox" {...rest} />
      <span>{label}</span>
    </label>
  );
}

export function TimeField({ hint, initial, ...rest }: InputProps): ReactNode {
  return (
    <TextField
      type="datetime-local"
      hint={`In ${zoneName()}. ${hint ?? ''}`.trim()}
      initial={initial && inputValue(initial)}
      {...rest}
    />
  );
}

/** For headers whose values are never shown again. `headersOf` reads it. */
export function HeadersField({ names = [], ...labelled }: Labelled & { names?: string[] }): ReactNode {
  const hint =
    names.length > 0
      ? `Leave empty to keep ${names.join(', ')}. Anything here replaces them all.`
      : 'One a line.';
  return (
    <>
      <AreaField {...labelled} placeholder="Name: value" hint={hint} />
      {names.length > 0 && <Checkbox name={`${labelled.name}:remove`} label="Remove the present headers" />}
    </>
  );
}

export function headersOf(values: Values, name: string): Record<string, string> | null | undefined {
  if (values.text(name)) return values.pairs(name, ':');
  return values.isChecked(`${name}:remove`) ? null : undefined;
}
