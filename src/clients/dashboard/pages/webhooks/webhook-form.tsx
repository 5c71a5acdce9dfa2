import { type ReactElement, type ReactNode, useState } from 'react';
import type {
  CreateWebhookParams,
  Webhook,
  WebhookFormat,
  WebhookFormatName,
} from '../../../../../clients/typescript/src/types.js';
import { SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import type { Values } from '../../forms/values.js';
import { navigate } from '../../navigation/location.js';
import { pathOf } from '../../navigation/paths.js';
import { SecretDialog } from '../../parts/secret-dialog.js';
import { useOrg } from '../../session/session.js';
import { FORMAT_NAMES } from '../../text/formats.js';
import { DialogButton } from '../../ui/dialog.js';
import { AdvancedFields, advancedSettings } from './advanced-fields.js';
import { EventPicker } from './event-picker.js';
import { useFormats } from './formats.js';

export function SigningSecret({ secret }: { secret: string }): ReactNode {
  return (
    <SecretDialog title="Signing secret" secret={secret}>
      Your receiver verifies each delivery with this secret.
    </SecretDialog>
  );
}

function settingsOf(values: Values): CreateWebhookParams {
  return {
    ...advancedSettings(values),
    url: values.text('url'),
    description: values.optional('description'),
    format: values.text('format') as WebhookFormatName,
    events: values.all('events'),
  };
}

function Editor({ webhook, formats }: { webhook?: Webhook; formats: WebhookFormat[] }): ReactNode {
  const preferred = useOrg().data?.default_webhook_format;
  const [name, setName] = useState<string>(webhook?.format ?? preferred ?? 'standard');
  const format = formats.find((each) => each.name === name);

  async function submit({ purser, values, options }: Submission): Promise<string | ReactElement> {
    const saved = webhook
      ? await purser.webhooks.update(webhook.id, settingsOf(values))
      : await purser.webhooks.create(settingsOf(values), options);
    if (!webhook) navigate(pathOf.webhook(saved.id));
    return saved.signing_secret ? <SigningSecret secret={saved.signing_secret} /> : 'Saved the webhook.';
  }

  return (
    <FormDialog
      title={webhook ? 'Edit the webhook' : 'Add a webhook'}
      action={webhook ? 'Save' : 'Add webhook'}
      submit={submit}
    >
      <TextField
        name="url"
        label="URL"
        inputMode="url"
        placeholder="https://example.com/webhooks"
        initial={webhook?.url}
        required
      />
      <div className="pair">
        <TextField name="description" label="Description (optional)" initial={webhook?.description} />
        <SelectField
          name="format"
          label="Format"
          choices={Object.entries(FORMAT_NAMES)}
          value={name}
          onChange={({ target }) => setName(target.value)}
        />
      </div>
      {format && <EventPicker format={format} webhook={webhook} />}
      {format && <AdvancedFields format={format} webhook={webhook} />}
    </FormDialog>
  );
}

/** Offered once the formats have come, since the form is drawn from them. */
export function WebhookFormButton({ webhook }: { webhook?: Webhook }): ReactNode {
  const formats = useFormats().data;
  if (!formats) return null;
  return (
    <DialogButton
      tone={webhook ? undefined : 'primary'}
      opens={<Editor webhook={webhook} formats={formats} />}
    >
      {webhook ? 'Edit' : 'Add webhook'}
    </DialogButton>
  );
}
