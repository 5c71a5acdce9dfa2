import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Delivery } from '../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../contracts/pages.js';
import { useApi } from '../data/query.js';
import { counted, hostOf } from '../text/words.js';
import { Status } from '../ui/status.js';

export function DeliveryStatus({ of: { status, attempts } }: { of: Delivery }): ReactNode {
  return <Status of={status === 'pending' && attempts.at(-1)?.error ? 'retrying' : status} />;
}

export function lastReply({ attempts }: Delivery): string | undefined {
  const last = attempts.at(-1);
  return last?.error ?? (last && `HTTP ${last.status_code}`);
}

/** Where one event went. */
export function DeliveryLines({ deliveries }: { deliveries: Delivery[] }): ReactNode {
  const webhooks = useApi(['webhooks'], (purser) => purser.webhooks.list({ limit: 200 }), 'slow').data?.data;
  return deliveries.map((delivery) => {
    const webhook = webhooks?.find(({ id }) => id === delivery.webhook_id);
    return (
      <div key={delivery.id} className="line wraps">
        <DeliveryStatus of={delivery} />
        <Link to={pathOf.delivery(delivery.id)}>
          {webhook ? webhook.description || hostOf(webhook.url) : delivery.webhook_id}
        </Link>
        <span className="muted">
          {[lastReply(delivery), delivery.attempt_count > 1 && counted(delivery.attempt_count, 'attempt')]
            .filter(Boolean)
            .join(', ')}
        </span>
      </div>
    );
  });
}
