import type { ReactNode } from 'react';
import { exactUnit, UNITS } from '../text/times.js';
import { Field, type Labelled } from './fields.js';

/** A number with its unit, read by `Values.seconds`. */
export function DurationField({ seconds, ...labelled }: Labelled & { seconds: number }): ReactNode {
  const [, size] = exactUnit(seconds);
  return (
    <Field
      {...labelled}
      control={(control) => (
        <div className="duration">
          <input {...control} inputMode="numeric" autoComplete="off" defaultValue={seconds / size} required />
          <select name={`${labelled.name}:unit`} aria-label={`${labelled.label}: unit`} defaultValue={size}>
            {UNITS.map(([unit, value]) => (
              <option key={unit} value={value}>
                {unit}s
              </option>
            ))}
          </select>
        </div>
      )}
    />
  );
}
