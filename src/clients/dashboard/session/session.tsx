import { QueryClientProvider } from '@tanstack/react-query';
import { createContext, type ReactNode, use, useEffect, useState } from 'react';
import { PermissionError } from '../../../../clients/typescript/src/errors.js';
import type { Org } from '../../../../clients/typescript/src/types.js';
import { type Query, queryClient, useApi } from '../data/query.js';
import { AGENT_KEY, ClientContext, sessionClient } from './client.js';
import { dropKey } from './key.js';

interface Props {
  apiKey: string;
  children: ReactNode;
}

const OrgContext = createContext<Query<Org>>({});

/** Reading it asks the nodes for the treasury's balance, so pages share one copy and work without it. */
export function useOrg(): Query<Org> {
  return use(OrgContext);
}

function WithOrg({ apiKey, children }: Props): ReactNode {
  const org = useApi(['org'], (purser) => purser.org.get(), 'slow');
  useEffect(() => {
    if (org.error instanceof PermissionError) dropKey(apiKey, AGENT_KEY);
  }, [apiKey, org.error]);
  return <OrgContext value={org}>{children}</OrgContext>;
}

export function Session(props: Props): ReactNode {
  const [purser] = useState(() => {
    // What another key has read is not for this one.
    queryClient.clear();
    return sessionClient(props.apiKey);
  });
  return (
    <ClientContext value={purser}>
      <QueryClientProvider client={queryClient}>
        <WithOrg {...props} />
      </QueryClientProvider>
    </ClientContext>
  );
}

/** Whether there are escrows, ledgers and guardians. True until the organisation has been read. */
export function useHasSolana(): boolean {
  return useOrg().data?.balances.some(({ network }) => network === 'solana') ?? true;
}
