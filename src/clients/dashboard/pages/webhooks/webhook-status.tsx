import type { ReactNode } from 'react';
import type { Webhook } from '../../../../../clients/typescript/src/types.js';
import { Status } from '../../ui/status.js';

export function WebhookStatus({ of: { status, health } }: { of: Webhook }): ReactNode {
  return <Status of={status === 'active' && health.status === 'failing' ? 'failing' : status} />;
}
