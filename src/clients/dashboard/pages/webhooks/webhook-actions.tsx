import { type ReactElement, type ReactNode, useState } from 'react';
import type { Webhook, WebhookFormat } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { Checkbox, SelectField, TimeField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { navigate } from '../../navigation/location.js';
import { duration } from '../../text/times.js';
import { counted, hostOf } from '../../text/words.js';
import { useFormatOf } from './formats.js';
import { SigningSecret } from './webhook-form.js';

const DAY_MS = 86_400_000;

interface Props {
  webhook: Webhook;
}

export function SendTest({ webhook }: Props): ReactNode {
  const format = useFormatOf(webhook);
  const names = new Set(['ping', ...(format?.events.map(({ name }) => name) ?? [])]);
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const delivery = await purser.webhooks.test(webhook.id, { type: values.text('type') }, options);
    navigate(pathOf.delivery(delivery.id));
    return 'The test event is on its way.';
  }
  return (
    <FormDialog title="Send a test event" action="Send" submit={submit}>
      <SelectField
        name="type"
        label="Event"
        hint="It has sample data, a real signature and “test: true”."
        choices={[...names].map((name) => [name, name])}
      />
    </FormDialog>
  );
}

export function ReplayEvents({ webhook }: Props): ReactNode {
  const [yesterday] = useState(() => Date.now() - DAY_MS);
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const until = values.time('until');
    // The events that a list shows at a minute go on until its end.
    const span = {
      since: values.time('since') ?? '',
      until: until && new Date(Date.parse(until) + 59_999).toISOString(),
    };
    const { queued } = await purser.webhooks.replay(webhook.id, span, options);
    return `Queued ${counted(queued, 'delivery', 'deliveries')}.`;
  }
  return (
    <FormDialog title="Replay events" action="Replay" submit={submit}>
      <p>The events of this span are sent again in order, also those that have arrived before.</p>
      <div className="pair">
        <TimeField name="since" label="From" initial={yesterday} required />
        <TimeField name="until" label="Through (optional)" />
      </div>
    </FormDialog>
  );
}

function rotationNote({ rotation_overlap_seconds: overlap }: WebhookFormat): string {
  return overlap > 0
    ? `For ${duration(overlap)}, deliveries are signed with both the new secret and the present one.`
    : 'This format has one signature, so your receiver needs the new secret at once.';
}

export function RotateSecret({ webhook }: Props): ReactNode {
  const format = useFormatOf(webhook);
  async function submit({ purser, values, options }: Submission): Promise<ReactElement> {
    const overlap = values.isChecked('at_once') ? { overlap_seconds: 0 } : {};
    const { signing_secret } = await purser.webhooks.rotateSecret(webhook.id, overlap, options);
    return <SigningSecret secret={signing_secret} />;
  }
  return (
    <FormDialog title="Rotate the signing secret?" action="Rotate" isDestructive submit={submit}>
      <p>{format && rotationNote(format)}</p>
      {Boolean(format?.rotation_overlap_seconds) && (
        <Checkbox name="at_once" label="End the present secret at once, as after a leak" />
      )}
    </FormDialog>
  );
}

export function DisableWebhook({ webhook }: Props): ReactNode {
  async function submit({ purser }: Submission): Promise<string> {
    await purser.webhooks.update(webhook.id, { active: false });
    return 'Disabled the webhook.';
  }
  return (
    <FormDialog title="Disable this webhook?" action="Disable" isDestructive submit={submit}>
      <p>Nothing is sent to it. Its events queue, and go out in order when you enable it again.</p>
    </FormDialog>
  );
}

export function DeleteWebhook({ webhook }: Props): ReactNode {
  async function submit({ purser }: Submission): Promise<string> {
    await purser.webhooks.delete(webhook.id);
    navigate('/settings/webhooks');
    return 'Deleted the webhook.';
  }
  return (
    <FormDialog title="Delete this webhook?" action="Delete" isDestructive submit={submit}>
      <p>
        Nothing more is sent to {hostOf(webhook.url)}, and its deliveries go with it, also those that still
        wait. This cannot be undone.
      </p>
    </FormDialog>
  );
}
