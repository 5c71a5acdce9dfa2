import { QueryClientProvider } from '@tanstack/react-query';
import { createContext, type ReactNode, use, useState } from 'react';
import type { Org } from '../../../../clients/typescript/src/types.js';
import { type Query, queryClient, useApi } from '../data/query.js';
import { ClientContext, sessionClient } from './client.js';
import { useSeesAll } from './role.js';

interface Props {
  id: string;
  children: ReactNode;
}

const OrgContext = createContext<Query<Org>>({});

/** Reading it asks the nodes for the treasury's balance, so pages share one copy and work without it. */
export function useOrg(): Query<Org> {
  return use(OrgContext);
}

function WithOrg({ children }: Props): ReactNode {
  const seesAll = useSeesAll();
  const org = useApi(
    ['org', seesAll],
    (purser) =>
      seesAll
        ? purser.org.get()
        : Promise.reject(new Error('This is about the whole organisation, and you see only your teams.')),
    'slow',
  );
  return <OrgContext value={org}>{children}</OrgContext>;
}

export function Session(props: Props): ReactNode {
  const [purser] = useState(() => {
    // What another session has read is not for this one.
    queryClient.clear();
    return sessionClient(props.id);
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
