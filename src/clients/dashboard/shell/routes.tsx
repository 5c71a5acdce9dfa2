import type { ComponentType, ReactNode } from 'react';
import { Link, Route, Switch } from 'wouter';
import { ActivityPage } from '../pages/activity/activity-page.js';
import { ApprovalsPage } from '../pages/approvals/approvals-page.js';
import { EscrowPage } from '../pages/escrows/escrow-page.js';
import { EscrowsPage } from '../pages/escrows/escrows-page.js';
import { EventPage } from '../pages/events/event-page.js';
import { EventsPage } from '../pages/events/events-page.js';
import { KeysPage } from '../pages/keys/keys-page.js';
import { MembersPage } from '../pages/members/members-page.js';
import { OrgPage } from '../pages/org/org-page.js';
import { OverviewPage } from '../pages/overview/overview-page.js';
import { ExportsPage } from '../pages/payments/exports-page.js';
import { PaymentPage } from '../pages/payments/payment-page.js';
import { PaymentsPage } from '../pages/payments/payments-page.js';
import { PoliciesPage } from '../pages/policies/policies-page.js';
import { PolicyPage } from '../pages/policies/policy-page.js';
import { ReportsPage } from '../pages/reports/reports-page.js';
import { SearchPage } from '../pages/search/search-page.js';
import { SalePage } from '../pages/selling/sale-page.js';
import { SellingPage } from '../pages/selling/selling-page.js';
import { StatementPage } from '../pages/statements/statement-page.js';
import { TeamPage } from '../pages/teams/team-page.js';
import { TeamsPage } from '../pages/teams/teams-page.js';
import { WalletPage } from '../pages/wallets/wallet-page.js';
import { WalletsPage } from '../pages/wallets/wallets-page.js';
import { DeliveryPage } from '../pages/webhooks/delivery-page.js';
import { WebhookPage } from '../pages/webhooks/webhook-page.js';
import { WebhooksPage } from '../pages/webhooks/webhooks-page.js';
import { Page } from '../ui/page.js';

const PAGES = new Map<string, ComponentType>([
  ['/', OverviewPage],
  ['/search', SearchPage],
  ['/wallets', WalletsPage],
  ['/teams', TeamsPage],
  ['/reports', ReportsPage],
  ['/settings/members', MembersPage],
  ['/policies', PoliciesPage],
  ['/payments', PaymentsPage],
  ['/payments/exports', ExportsPage],
  ['/approvals', ApprovalsPage],
  ['/escrows', EscrowsPage],
  ['/selling', SellingPage],
  ['/statements', StatementPage],
  ['/events', EventsPage],
  ['/settings', WebhooksPage],
  ['/settings/webhooks', WebhooksPage],
  ['/settings/keys', KeysPage],
  ['/settings/activity', ActivityPage],
  ['/settings/organisation', OrgPage],
]);

/** The page of one object, whose id ends the path. */
const OBJECT_PAGES = new Map<string, ComponentType<{ id: string }>>([
  ['/wallets', WalletPage],
  ['/teams', TeamPage],
  ['/policies', PolicyPage],
  ['/payments', PaymentPage],
  ['/escrows', EscrowPage],
  ['/selling/sales', SalePage],
  ['/events', EventPage],
  ['/settings/webhooks', WebhookPage],
  ['/settings/webhooks/deliveries', DeliveryPage],
]);

export function Routes(): ReactNode {
  return (
    <Switch>
      {Array.from(PAGES, ([path, Whole]) => (
        <Route key={path} path={path}>
          <Whole />
        </Route>
      ))}
      {Array.from(OBJECT_PAGES, ([path, One]) => (
        <Route<{ id: string }> key={`${path}/:id`} path={`${path}/:id`}>
          {({ id }) => <One id={id} />}
        </Route>
      ))}
      <Route>
        <Page title="Page not found">
          <Link to="/">Go to the overview</Link>
        </Page>
      </Route>
    </Switch>
  );
}
