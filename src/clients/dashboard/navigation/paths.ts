/** The page of each kind of object. */
export const pathOf = {
  wallet: (id: string): string => `/wallets/${id}`,
  policy: (id: string): string => `/policies/${id}`,
  payment: (id: string): string => `/payments/${id}`,
  escrow: (id: string): string => `/escrows/${id}`,
  sale: (id: string): string => `/selling/sales/${id}`,
  webhook: (id: string): string => `/settings/webhooks/${id}`,
  delivery: (id: string): string => `/settings/webhooks/deliveries/${id}`,
};
