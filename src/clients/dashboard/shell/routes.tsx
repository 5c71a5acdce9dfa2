import type { ComponentType, ReactNode } from 'react';
import { Link } from '../navigation/link.js';
import { ApprovalsPage } from '../pages/approvals/approvals-page.js';
import { EscrowPage } from '../pages/escrows/escrow-page.js';
import { EscrowsPage } from '../pages/escrows/escrows-page.js';
import { KeysPage } from '../pages/keys/keys-page.js';
import { OrgPage } from '../pages/org/org-page.js';
import { OverviewPage } from '../pages/overview/overview-page.js';
import { ExportsPage } from '../pages/payments/exports-page.js';
import { PaymentPage } from '../pages/payments/payment-page.js';
import { PaymentsPage } from '../pages/payments/payments-page.js';
import { PoliciesPage } from '../pages/policies/policies-page.js';
import { PolicyPage } from '../pages/policies/policy-page.js';
import { SalePage } from '../pages/selling/sale-page.js';
import { SellingPage } from '../pages/selling/selling-page.js';
import { WalletPage } from '../pages/wallets/wallet-page.js';
import { WalletsPage } from '../pages/wallets/wallets-page.js';
import { DeliveryPage } from '../pages/webhooks/delivery-page.js';
import { WebhookPage } from '../pages/webhooks/webhook-page.js';
import { WebhooksPage } from '../pages/webhooks/webhooks-page.js';
import { Page } from '../ui/page.js';

const PAGES = new Map<string, ComponentType>([
  ['', OverviewPage],
  ['/wallets', WalletsPage],
  ['/policies', PoliciesPage],
  ['/payments', PaymentsPage],
  ['/payments/exports', ExportsPage],
  ['/approvals', ApprovalsPage],
  ['/escrows', EscrowsPage],
  ['/selling', SellingPage],
  ['/settings', WebhooksPage],
  ['/settings/webhooks', WebhooksPage],
  ['/settings/keys', KeysPage],
  ['/settings/organisation', OrgPage],
]);

/** The page of one object, whose id ends the path. */
const OBJECT_PAGES = new Map<string, ComponentType<{ id: string }>>([
  ['/wallets', WalletPage],
  ['/policies', PolicyPage],
  ['/payments', PaymentPage],
  ['/escrows', EscrowPage],
  ['/selling/sales', SalePage],
  ['/settings/webhooks', WebhookPage],
  ['/settings/webhooks/deliveries', DeliveryPage],
]);

export function pageAt(path: string): ReactNode {
  const Whole = PAGES.get(path);
  if (Whole) return <Whole />;
  const cut = path.lastIndexOf('/');
  const One = OBJECT_PAGES.get(path.slice(0, cut));
  if (One) return <One id={path.slice(cut + 1)} />;
  return (
    <Page title="Page not found">
      <Link to="">Go to the overview</Link>
    </Page>
  );
}
