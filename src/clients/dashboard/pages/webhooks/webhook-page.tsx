import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Webhook } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { useApi } from '../../data/query.js';
import { ActionButton } from '../../forms/action-button.js';
import { ObjectPage } from '../../parts/object-page.js';
import { FORMAT_NAMES } from '../../text/formats.js';
import { duration, fullTime } from '../../text/times.js';
import { capitalised, counted, hostOf } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { CopyFact, Fact, Facts } from '../../ui/facts.js';
import { Notice } from '../../ui/notice.js';
import { Tags } from '../../ui/tags.js';
import { DeliveryList } from './delivery-list.js';
import { DeleteWebhook, DisableWebhook, RotateSecret, SendTest } from './webhook-actions.js';
import { WebhookFormButton } from './webhook-form.js';
import { WebhookStatus } from './webhook-status.js';

interface Props {
  webhook: Webhook;
}

function Enable({ webhook, children }: Props & { children: ReactNode }): ReactNode {
  return (
    <ActionButton
      tone="primary"
      act={(purser) => purser.webhooks.resume(webhook.id)}
      done="The webhook is active. What waited goes out in order."
    >
      {children}
    </ActionButton>
  );
}

function Actions({ webhook }: Props): ReactNode {
  return (
    <>
      <WebhookFormButton webhook={webhook} />
      <DialogButton opens={<SendTest webhook={webhook} />}>Send test</DialogButton>
      {webhook.status === 'disabled' ? (
        <Enable webhook={webhook}>Enable</Enable>
      ) : (
        <DialogButton opens={<DisableWebhook webhook={webhook} />}>Disable</DialogButton>
      )}
      <DialogButton tone="danger" opens={<DeleteWebhook webhook={webhook} />}>
        Delete
      </DialogButton>
    </>
  );
}

/** The oldest of the deliveries that hold up others. */
function Blocker({ webhook }: Props): ReactNode {
  const failing = useApi(
    ['failing', webhook.id],
    (purser) => purser.webhooks.deliveries(webhook.id, { retrying: 'true', limit: 200 }),
    'fast',
  );
  const oldest = failing.data?.data.at(-1);
  return (
    oldest && (
      <p>
        <Link to={pathOf.delivery(oldest.id)}>Open the delivery that holds up the rest</Link>
      </p>
    )
  );
}

function Degraded({ webhook }: Props): ReactNode {
  return (
    <Notice
      tone="bad"
      title="Paused after failing. Its events keep queueing."
      action={<Enable webhook={webhook}>Re-enable</Enable>}
    >
      {capitalised(webhook.degraded_reason ?? '')}
      <Blocker webhook={webhook} />
    </Notice>
  );
}

function Settings({ webhook }: Props): ReactNode {
  return (
    <Card
      title="Settings"
      aside={<DialogButton opens={<RotateSecret webhook={webhook} />}>Rotate secret</DialogButton>}
    >
      <Facts>
        <CopyFact name="URL" text={webhook.url} />
        <Fact name="Format">{FORMAT_NAMES[webhook.format]}</Fact>
        <Fact name="Events">
          {webhook.events.join() === '*' ? 'All' : <Tags of={webhook.events} none="None" />}
        </Fact>
        <Fact name="Only the agents">{webhook.agent_ids && <Tags of={webhook.agent_ids} none="None" />}</Fact>
        <Fact name="Most requests a second">{webhook.rate_limit}</Fact>
        <Fact name="Most requests at once">{webhook.max_concurrency}</Fact>
        <Fact name="Custom headers">{webhook.header_names.join(', ')}</Fact>
        <Fact name="Retried after">{webhook.retry_schedule.map(duration).join(', ') || 'Never'}</Fact>
        <Fact name="Timeout">{duration(webhook.timeout_seconds)}</Fact>
        <Fact name="Waiting">{counted(webhook.backlog, 'delivery', 'deliveries')}</Fact>
        <Fact name="Waiting since">
          {webhook.health.oldest_waiting_at && fullTime(webhook.health.oldest_waiting_at)}
        </Fact>
        <CopyFact name="ID" text={webhook.id} />
      </Facts>
    </Card>
  );
}

export function WebhookPage({ id }: { id: string }): ReactNode {
  return (
    <ObjectPage
      kind="Webhook"
      parent={{ to: '/settings/webhooks', name: 'Webhooks' }}
      query={useApi(['webhook', id], (purser) => purser.webhooks.get(id), 'fast')}
      head={(webhook) => ({
        title: webhook.description || hostOf(webhook.url),
        status: <WebhookStatus of={webhook} />,
        actions: <Actions webhook={webhook} />,
      })}
    >
      {(webhook) => (
        <>
          {webhook.status === 'degraded' && <Degraded webhook={webhook} />}
          {webhook.status === 'active' && webhook.health.failing_since && (
            <Notice
              tone="bad"
              title={`Failing since ${fullTime(webhook.health.failing_since)}. It is being retried.`}
              action={<Enable webhook={webhook}>Retry now</Enable>}
            >
              {capitalised(webhook.health.last_error ?? '')}
              <Blocker webhook={webhook} />
            </Notice>
          )}
          {webhook.status === 'active' && webhook.health.held_until && (
            <Notice
              tone="warn"
              title={`The receiver asked to be sent nothing until ${fullTime(webhook.health.held_until)}.`}
              action={<Enable webhook={webhook}>Send now</Enable>}
            />
          )}
          <Settings webhook={webhook} />
          <DeliveryList webhook={webhook} />
        </>
      )}
    </ObjectPage>
  );
}
