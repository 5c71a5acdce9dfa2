export interface GuardedClient {
  close(): Promise<void>;
}

export function createGuardedClient(_options: { allowNetworks: string[] }): GuardedClient {
  return { close: async () => {} };
}
