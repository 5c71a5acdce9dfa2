import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Overview } from '../../../../../clients/typescript/src/types.js';
import { Loaded } from '../../data/loaded.js';
import { useApi } from '../../data/query.js';
import { useOrg } from '../../session/session.js';
import { counted } from '../../text/words.js';
import { Amount } from '../../ui/amount.js';
import { Figure } from '../../ui/figure.js';
import { setFilter, useChoice } from '../../ui/filter.js';
import { Page } from '../../ui/page.js';
import { Attention } from './attention.js';
import { BlockedPayments } from './blocked-payments.js';
import { Budgets } from './budgets.js';
import { FirstSteps } from './first-steps.js';
import { LiveFeed } from './live-feed.js';
import { SpendChart } from './spend-chart.js';

const PERIODS = ['24h', '7d', '30d'] as const;
const PERIOD_NAMES = { '24h': '24 hours', '7d': '7 days', '30d': '30 days' };

function Figures({ overview: { totals, wallets } }: { overview: Overview }): ReactNode {
  const org = useOrg().data;
  return (
    <div className="figures">
      <Figure name="Spent" note={counted(totals.settled, 'settled payment')}>
        <Amount of={totals.spent} />
      </Figure>
      <Figure name="Blocked by policy" note={counted(totals.failed, 'failed payment')}>
        {totals.blocked.toLocaleString('en')}
      </Figure>
      <Figure name="In wallets" note={`${counted(wallets.count, 'wallet')}, ${wallets.frozen} frozen`}>
        <Amount of={wallets.total_balance} />
      </Figure>
      {org && (
        <Figure name="Treasury" note={<Link to="/settings/organisation">Add funds</Link>}>
          <Amount of={org.total_balance} />
        </Figure>
      )}
    </div>
  );
}

export function OverviewPage(): ReactNode {
  const period = useChoice('period', PERIODS) ?? '24h';
  const query = useApi(['overview', period], (purser) => purser.overview.get({ period }));
  const periods = (
    <fieldset className="segments" aria-label="Period">
      {PERIODS.map((each) => (
        <button
          key={each}
          type="button"
          aria-pressed={each === period}
          onClick={() => setFilter('period', each)}
        >
          {PERIOD_NAMES[each]}
        </button>
      ))}
    </fieldset>
  );
  return (
    <Page title="Overview" actions={periods}>
      <Loaded query={query}>
        {(overview) => (
          <>
            <FirstSteps hasWallets={overview.wallets.count > 0} />
            <Attention concerns={overview.attention} />
            <Figures overview={overview} />
            <SpendChart overview={overview} />
            <div className="columns thirds">
              <Budgets budgets={overview.budgets} />
              <BlockedPayments />
              <LiveFeed />
            </div>
          </>
        )}
      </Loaded>
    </Page>
  );
}
