import type { ReactNode } from 'react';
import type {
  UpdateWebhookParams,
  Webhook,
  WebhookFormat,
} from '../../../../../clients/typescript/src/types.js';
import { AreaField, Checkbox, TextField } from '../../forms/fields.js';
import { FieldError, type Values } from '../../forms/values.js';

function headersOf(values: Values): Record<string, string> | null | undefined {
  const lines = values
    .text('headers')
    .split('\n')
    .filter((line) => line.trim());
  if (lines.length === 0) return values.isChecked('remove_headers') ? null : undefined;
  const pairs = lines.map((line) => {
    const colon = line.indexOf(':');
    if (colon < 1) throw new FieldError('headers', 'each line must read “Name: value”');
    return [line.slice(0, colon).trim(), line.slice(colon + 1).trim()];
  });
  const headers = Object.fromEntries(pairs);
  if (Object.keys(headers).length < pairs.length) throw new FieldError('headers', 'names a header twice');
  return headers;
}

/** What is left untouched is not sent, so it goes on following the format's default. */
export function advancedSettings(values: Values): UpdateWebhookParams {
  const ifEdited = <Value,>(name: string, read: (name: string) => Value): Value | undefined =>
    values.isEdited(name) ? read(name) : undefined;
  function agentsOf(name: string): string[] | null {
    const agents = values
      .text(name)
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean);
    return agents.length > 0 ? agents : null;
  }
  return {
    secret: values.optional('secret') ?? undefined,
    headers: headersOf(values),
    retry_schedule: ifEdited('retry_schedule', (name) => (values.text(name) ? values.numbers(name) : null)),
    timeout_seconds: ifEdited('timeout_seconds', (name) => values.optionalNumber(name)),
    agent_ids: ifEdited('agent_ids', agentsOf),
    max_concurrency: ifEdited('max_concurrency', (name) => values.optionalNumber(name)),
    rate_limit: ifEdited('rate_limit', (name) => values.optionalNumber(name)),
    auto_resume: ifEdited('auto_resume', (name) => values.isChecked(name)),
    signature_prefix: ifEdited('signature_prefix', (name) => values.isChecked(name)),
  };
}

export function AdvancedFields({ format, webhook }: { format: WebhookFormat; webhook?: Webhook }): ReactNode {
  const headerNames = webhook?.header_names.join(', ');
  return (
    <details>
      <summary>Advanced</summary>
      <div className="form">
        <AreaField
          name="agent_ids"
          label="Only these agents' events"
          placeholder="Every agent"
          hint="One a line."
          initial={webhook?.agent_ids?.join('\n')}
        />
        <div className="pair">
          <TextField
            name="rate_limit"
            label="Most requests a second"
            inputMode="numeric"
            placeholder="What it takes"
            initial={webhook?.rate_limit}
          />
          <TextField
            name="max_concurrency"
            label="Most requests at once"
            inputMode="numeric"
            placeholder="What it takes"
            initial={webhook?.max_concurrency}
          />
        </div>
        <TextField
          name="secret"
          label="Signing secret"
          placeholder={webhook ? 'Keep the present one' : 'Make one for me'}
        />
        <AreaField
          name="headers"
          label="Custom headers"
          placeholder="Name: value"
          hint={
            headerNames
              ? `Leave empty to keep ${headerNames}. Anything here replaces them all.`
              : 'One a line.'
          }
        />
        {headerNames && <Checkbox name="remove_headers" label="Remove the present headers" />}
        <TextField
          name="retry_schedule"
          label="Seconds between attempts"
          placeholder={format.retry_schedule.join(', ')}
          initial={webhook?.retry_schedule.join(', ')}
        />
        <TextField
          name="timeout_seconds"
          label="Timeout (seconds)"
          inputMode="numeric"
          placeholder={String(format.timeout_seconds)}
          initial={webhook?.timeout_seconds}
        />
        <Checkbox
          key={webhook ? undefined : format.name}
          name="auto_resume"
          label="When degraded, try every hour and resume on a success"
          defaultChecked={(webhook ?? format).auto_resume}
        />
        {format.optional_prefix && (
          <Checkbox
            name="signature_prefix"
            label={`Start the signature with “${format.optional_prefix}”`}
            defaultChecked={webhook?.signature_prefix ?? true}
          />
        )}
      </div>
    </details>
  );
}
