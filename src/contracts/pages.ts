import type { PurserEvent } from './schemas/event.js';

/** The dashboard's page for each kind of object. */
export const pathOf = {
  wallet: (id: string): string => `/wallets/${id}`,
  team: (id: string): string => `/teams/${encodeURIComponent(id)}`,
  policy: (id: string): string => `/policies/${id}`,
  payment: (id: string): string => `/payments/${id}`,
  escrow: (id: string): string => `/escrows/${id}`,
  sale: (id: string): string => `/selling/sales/${id}`,
  event: (id: string): string => `/events/${id}`,
  webhook: (id: string): string => `/settings/webhooks/${id}`,
  delivery: (id: string): string => `/settings/webhooks/deliveries/${id}`,
};

const BY_PREFIX = new Map([
  ['wal', pathOf.wallet],
  ['team', pathOf.team],
  ['pol', pathOf.policy],
  ['pay', pathOf.payment],
  ['esc', pathOf.escrow],
  ['sale', pathOf.sale],
  ['evt', pathOf.event],
  ['wh', pathOf.webhook],
  ['dlv', pathOf.delivery],
]);

/** Undefined if objects of that kind have no page of their own. */
export function pageOfId(id: string): string | undefined {
  return BY_PREFIX.get(id.split('_')[0] ?? '')?.(id);
}

/** The page of what an event is about. */
export function subjectPath({ data, wallet_id, test }: PurserEvent): string | undefined {
  if (test) return undefined;
  const id = 'webhook_id' in data ? data.webhook_id : 'id' in data && data.id;
  return (id && pageOfId(id)) || (wallet_id ? pathOf.wallet(wallet_id) : undefined);
}
