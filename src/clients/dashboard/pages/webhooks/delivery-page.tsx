import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Delivery } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import type { Webhook } from '../../../../contracts/schemas/webhook.js';
import { useApi } from '../../data/query.js';
import { ActionButton } from '../../forms/action-button.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { DeliveryStatus } from '../../parts/deliveries.js';
import { WorkflowLink } from '../../parts/links.js';
import { ObjectPage } from '../../parts/object-page.js';
import { capitalised } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Copyable } from '../../ui/copyable.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Status } from '../../ui/status.js';
import { Time } from '../../ui/time.js';

interface Props {
  delivery: Delivery;
}

function SkipDelivery({ delivery, webhook }: Props & { webhook: Webhook }): ReactNode {
  async function submit({ purser, options }: Submission): Promise<string> {
    await purser.deliveries.skip(delivery.id, options);
    return 'Skipped the delivery.';
  }
  return (
    <FormDialog title="Skip this delivery?" action="Skip" isDestructive submit={submit}>
      <p>Your receiver does not get this event. You can still send it later.</p>
      <p>
        {webhook.status === 'active'
          ? 'Those behind it go on.'
          : 'The webhook is paused, so those behind it wait until you enable it again.'}
      </p>
    </FormDialog>
  );
}

function Actions({ delivery }: Props): ReactNode {
  const isWaiting = delivery.status === 'pending' || delivery.status === 'failed';
  return (
    <>
      <WorkflowLink of={delivery} />
      {isWaiting && (
        <DialogButton
          tone="danger"
          opens={async (purser) => (
            <SkipDelivery delivery={delivery} webhook={await purser.webhooks.get(delivery.webhook_id)} />
          )}
        >
          Skip
        </DialogButton>
      )}
      <ActionButton
        tone="primary"
        act={(purser) => purser.deliveries.retry(delivery.id)}
        done="It goes out now, after any that wait before it."
      >
        {isWaiting ? 'Retry' : 'Send again'}
      </ActionButton>
    </>
  );
}

function Attempts({ delivery: { attempts, attempt_count } }: Props): ReactNode {
  const numbered = attempts.map((attempt, index) => ({
    ...attempt,
    number: attempt_count - attempts.length + index + 1,
  }));
  return (
    <Card title="Attempts">
      {attempts.length === 0 && <Empty icon="webhook" title="Not tried yet" />}
      <ol className="rows">
        {numbered
          .reverse()
          .map(({ number, status_code, error, duration_ms, created_at, request_headers, response_body }) => (
            <li key={number}>
              <div className="line wraps">
                <strong>Attempt {number}</strong>
                <span className={`badge ${error ? 'bad' : 'good'}`}>
                  {status_code ? `HTTP ${status_code}` : 'No reply'}
                </span>
                <span className="grows muted">{duration_ms} ms</span>
                <Time of={created_at} />
              </div>
              {error && error !== `HTTP ${status_code}` && <p className="muted">{capitalised(error)}</p>}
              {response_body && <pre>{response_body}</pre>}
              {request_headers && (
                <details>
                  <summary>Request headers</summary>
                  <pre>
                    {Object.entries(request_headers)
                      .map(([name, value]) => `${name}: ${value}`)
                      .join('\n')}
                  </pre>
                </details>
              )}
            </li>
          ))}
      </ol>
    </Card>
  );
}

export function DeliveryPage({ id }: { id: string }): ReactNode {
  const query = useApi(['delivery', id], (purser) => purser.deliveries.get(id), 'fast');
  const webhookId = query.data?.webhook_id;
  return (
    <ObjectPage
      kind="Delivery"
      parent={
        webhookId
          ? { to: pathOf.webhook(webhookId), name: 'Webhook' }
          : { to: '/settings/webhooks', name: 'Webhooks' }
      }
      query={query}
      head={(delivery) => ({
        title: delivery.event_type,
        status: (
          <>
            <DeliveryStatus of={delivery} />
            {delivery.test && <Status of="test" />}
          </>
        ),
        summary: <Copyable text={delivery.id} name="ID" />,
        actions: <Actions delivery={delivery} />,
      })}
    >
      {(delivery) => (
        <div className="columns">
          <Attempts delivery={delivery} />
          <Card title="Request">
            <Facts>
              <Fact name="Event">
                <Link to={pathOf.event(delivery.event_id)}>
                  <code>{delivery.event_id}</code>
                </Link>
              </Fact>
              <Fact name="Agent">{delivery.agent_id}</Fact>
              <TimeFact name="Created" time={delivery.created_at} />
              <TimeFact name="Next attempt" time={delivery.next_attempt_at} />
            </Facts>
            {delivery.body && <pre>{JSON.stringify(JSON.parse(delivery.body), null, 2)}</pre>}
          </Card>
        </div>
      )}
    </ObjectPage>
  );
}
