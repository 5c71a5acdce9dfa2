import type { Webhook, WebhookFormat } from '../../../../../clients/typescript/src/types.js';
import { type Query, useApi } from '../../data/query.js';

export function useFormats(): Query<WebhookFormat[]> {
  return useApi(['formats'], async (purser) => (await purser.webhooks.formats()).data, 'slow');
}

export function useFormatOf(webhook: Webhook): WebhookFormat | undefined {
  return useFormats().data?.find(({ name }) => name === webhook.format);
}
