import { type ReactElement, type ReactNode, useState } from 'react';
import type {
  CreateWebhookParams,
  Webhook,
  WebhookFormat,
  WebhookFormatName,
} from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import type { UpdatedWebhook } from '../../../../contracts/schemas/webhook.js';
import { EditDialog } from '../../forms/edit-dialog.js';
import { SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import type { Values } from '../../forms/values.js';
import { navigate } from '../../navigation/location.js';
import { SecretDialog } from '../../parts/secret-dialog.js';
import { useOrg } from '../../session/session.js';
import { FORMAT_NAMES } from '../../text/formats.js';
import { counted } from '../../text/words.js';
import { DialogButton } from '../../ui/dialog.js';
import { Notice } from '../../ui/notice.js';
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

function outcomeOf({ signing_secret }: UpdatedWebhook): string | ReactElement {
  return signing_secret ? <SigningSecret secret={signing_secret} /> : 'Saved the webhook.';
}

function Editor({ webhook, formats }: { webhook?: Webhook; formats: WebhookFormat[] }): ReactNode {
  const preferred = useOrg().data?.default_webhook_format;
  const [name, setName] = useState<string>(webhook?.format ?? preferred ?? 'standard');
  const format = formats.find((each) => each.name === name);

  async function create({ purser, values, options }: Submission): Promise<string | ReactElement> {
    const { url, format, events } = settingsOf(values);
    // What is left untouched is not sent, so it follows the format's default.
    const created = await purser.webhooks.create(
      { ...values.edited(settingsOf), url, format, events },
      options,
    );
    navigate(pathOf.webhook(created.id));
    return format === 'slack' ? 'Added the webhook.' : outcomeOf(created);
  }

  const fields = (
    <>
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
      {webhook && webhook.backlog > 0 && (
        <Notice tone="warn">
          {counted(webhook.backlog, 'delivery waits', 'deliveries wait')}. Those of an event or an agent that
          you take out are dropped.
        </Notice>
      )}
      {format && <EventPicker format={format} webhook={webhook} />}
      {format && <AdvancedFields format={format} webhook={webhook} />}
    </>
  );

  if (!webhook)
    return (
      <FormDialog title="Add a webhook" action="Add webhook" submit={create}>
        {fields}
      </FormDialog>
    );
  return (
    <EditDialog
      title="Edit the webhook"
      item={webhook}
      read={(purser) => purser.webhooks.get(webhook.id)}
      fieldsOf={settingsOf}
      save={(purser, changes, options) =>
        purser.webhooks.update(webhook.id, changes, options).then(outcomeOf)
      }
    >
      {fields}
    </EditDialog>
  );
}

/** Offered once the formats have come, since the form is drawn from them. */
export function WebhookFormButton({ webhook }: { webhook?: Webhook }): ReactNode {
  const formats = useFormats().data;
  if (!formats) return null;
  return (
    <DialogButton
      tone={webhook ? undefined : 'primary'}
      opens={async (purser) => (
        <Editor webhook={webhook && (await purser.webhooks.get(webhook.id))} formats={formats} />
      )}
    >
      {webhook ? 'Edit' : 'Add webhook'}
    </DialogButton>
  );
}
