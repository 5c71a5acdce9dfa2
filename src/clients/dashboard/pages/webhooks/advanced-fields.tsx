import type { ReactNode } from 'react';
import type {
  UpdateWebhookParams,
  Webhook,
  WebhookFormat,
} from '../../../../../clients/typescript/src/types.js';
import { Checkbox, HeadersField, headersOf, TextField } from '../../forms/fields.js';
import type { Values } from '../../forms/values.js';
import { AgentsField } from '../../parts/agent-inputs.js';

export function advancedSettings(values: Values): UpdateWebhookParams {
  const agents = values.lines('agent_ids');
  return {
    secret: values.optional('secret') ?? undefined,
    headers: headersOf(values, 'headers'),
    retry_schedule: values.text('retry_schedule') ? values.numbers('retry_schedule') : null,
    timeout_seconds: values.optionalNumber('timeout_seconds'),
    agent_ids: agents.length > 0 ? agents : null,
    max_concurrency: values.optionalNumber('max_concurrency'),
    rate_limit: values.optionalNumber('rate_limit'),
    auto_resume: values.isChecked('auto_resume'),
    signature_prefix: !values.isChecked('has_prefix') || values.isChecked('signature_prefix'),
  };
}

export function AdvancedFields({ format, webhook }: { format: WebhookFormat; webhook?: Webhook }): ReactNode {
  return (
    <details>
      <summary>Advanced</summary>
      <div className="form">
        <AgentsField name="agent_ids" label="Only these agents' events" initial={webhook?.agent_ids ?? []} />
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
        <HeadersField name="headers" label="Custom headers" names={webhook?.header_names} />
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
        {format.optional_prefix && <input type="hidden" name="has_prefix" />}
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
