import type { z } from 'zod';
import type { listActivity } from '../../../src/contracts/schemas/activity.js';
import type { listDeliveries } from '../../../src/contracts/schemas/delivery.js';
import type * as escrow from '../../../src/contracts/schemas/escrow.js';
import type { listEvents, streamEvents, triggerEvent } from '../../../src/contracts/schemas/event.js';
import type { createExport, downloadExport } from '../../../src/contracts/schemas/export.js';
import type { createKey, updateKey } from '../../../src/contracts/schemas/key.js';
import type { agentPageQuery, pageQuery } from '../../../src/contracts/schemas/list.js';
import type { createMember, updateMember } from '../../../src/contracts/schemas/member.js';
import type { updateOrg } from '../../../src/contracts/schemas/org.js';
import type { overviewQuery } from '../../../src/contracts/schemas/overview.js';
import type { createCredential, pay, reportOutcome } from '../../../src/contracts/schemas/paid-call.js';
import type { createPayment, listPayments } from '../../../src/contracts/schemas/payment.js';
import type { createPaymentBatch } from '../../../src/contracts/schemas/payment-batch.js';
import type { policyFields } from '../../../src/contracts/schemas/policy.js';
import type { salesQuery, spendQuery } from '../../../src/contracts/schemas/report.js';
import type * as resource from '../../../src/contracts/schemas/resource.js';
import type { refundSale, saleQuery } from '../../../src/contracts/schemas/sale.js';
import type { searchQuery } from '../../../src/contracts/schemas/search.js';
import type { createSession } from '../../../src/contracts/schemas/session.js';
import type { decision } from '../../../src/contracts/schemas/spend.js';
import type { statementQuery } from '../../../src/contracts/schemas/statement.js';
import type { createTeam, updateTeam } from '../../../src/contracts/schemas/team.js';
import type * as wallet from '../../../src/contracts/schemas/wallet.js';
import type * as webhook from '../../../src/contracts/schemas/webhook.js';

export type { Activity, Actor } from '../../../src/contracts/schemas/activity.js';
export type { PeriodSpend, Spending } from '../../../src/contracts/schemas/budget.js';
export type {
  Attempt,
  Delivery,
  DeliveryWithBody,
  EventHistory,
  EventWithDeliveries,
} from '../../../src/contracts/schemas/delivery.js';
export type { Deposit } from '../../../src/contracts/schemas/deposit.js';
export type { Escrow, Evidence } from '../../../src/contracts/schemas/escrow.js';
export type { PurserEvent } from '../../../src/contracts/schemas/event.js';
export type { EventData, EventType } from '../../../src/contracts/schemas/event-data.js';
export type { PaymentExport } from '../../../src/contracts/schemas/export.js';
export type { Deleted } from '../../../src/contracts/schemas/fields.js';
export type { ApiKey, CreatedKey, Role } from '../../../src/contracts/schemas/key.js';
export type { LedgerKind, Proof } from '../../../src/contracts/schemas/ledger.js';
export type { Page } from '../../../src/contracts/schemas/list.js';
export type { Member, RemovedMember } from '../../../src/contracts/schemas/member.js';
export type { NetworkName } from '../../../src/contracts/schemas/network.js';
export type { Org, WebhookFormatName } from '../../../src/contracts/schemas/org.js';
export type { Concern, Overview } from '../../../src/contracts/schemas/overview.js';
export type {
  Credential,
  PaidCall,
  Quote,
  QuotedOffer,
  SellerResponse,
} from '../../../src/contracts/schemas/paid-call.js';
export type {
  Payment,
  PaymentStatus,
  PaymentTree,
  PolicyCheck,
} from '../../../src/contracts/schemas/payment.js';
export type { PaymentBatch } from '../../../src/contracts/schemas/payment-batch.js';
export type { Policy } from '../../../src/contracts/schemas/policy.js';
export type {
  SalesReport,
  SalesReportRow,
  SpendReport,
  SpendReportRow,
} from '../../../src/contracts/schemas/report.js';
export type { Resource } from '../../../src/contracts/schemas/resource.js';
export type { Refund, Sale, SaleWithRefund } from '../../../src/contracts/schemas/sale.js';
export type { Found, SearchResults } from '../../../src/contracts/schemas/search.js';
export type { Session } from '../../../src/contracts/schemas/session.js';
export type { Approval, Rule, Violation } from '../../../src/contracts/schemas/spend.js';
export type { Statement, StatementLine } from '../../../src/contracts/schemas/statement.js';
export type { Team } from '../../../src/contracts/schemas/team.js';
export type {
  GuardProposal,
  Transfer,
  TreasuryWithdrawal,
  Wallet,
  WalletWithTransfer,
} from '../../../src/contracts/schemas/wallet.js';
export type {
  Replay,
  UpdatedWebhook,
  Webhook,
  WebhookFormat,
  WebhookWithSecret,
} from '../../../src/contracts/schemas/webhook.js';

export type SearchParams = z.input<typeof searchQuery>;
export type PageParams = z.input<typeof pageQuery>;
export type AgentPageParams = z.input<typeof agentPageQuery>;
export type DecisionParams = z.input<typeof decision>;

export type CreatePaymentParams = z.input<typeof createPayment>;
export type CreatePaymentBatchParams = z.input<typeof createPaymentBatch>;
export type CheckPaymentParams = Omit<CreatePaymentParams, 'to'> & { to?: string };
export type ListPaymentsParams = z.input<typeof listPayments>;
export type PayParams = z.input<typeof pay>;
export type CreateCredentialParams = z.input<typeof createCredential>;
export type ReportOutcomeParams = z.input<typeof reportOutcome>;
export type PolicyParams = z.input<typeof policyFields>;
export type CreateSessionParams = z.input<typeof createSession>;

export type CreateWalletParams = z.input<typeof wallet.createWallet>;
export type UpdateWalletParams = z.input<typeof wallet.updateWallet>;
export type ListWalletsParams = z.input<typeof wallet.listWallets>;
export type FundWalletParams = z.input<typeof wallet.fundWallet>;
export type WithdrawParams = z.input<typeof wallet.withdrawFromWallet>;
export type GuardParams = z.input<typeof wallet.proposeGuard>;
export type ListActivityParams = z.input<typeof listActivity>;
export type FreezeParams = z.input<typeof wallet.freezeWallet>;

export type CreateEscrowParams = z.input<typeof escrow.createEscrow>;
export type ListEscrowsParams = z.input<typeof escrow.listEscrows>;
export type ReleaseEscrowParams = z.input<typeof escrow.releaseEscrow>;
export type DisputeEscrowParams = z.input<typeof escrow.disputeEscrow>;
export type EvidenceParams = z.input<typeof escrow.addEvidence>;
export type ConcedeEscrowParams = z.input<typeof escrow.concedeEscrow>;
export type ResolveEscrowParams = z.input<typeof escrow.resolveEscrow>;

export type CreateEndpointParams = z.input<typeof resource.createEndpoint>;
export type UpdateEndpointParams = z.input<typeof resource.updateEndpoint>;
export type ListEndpointsParams = z.input<typeof resource.endpointQuery>;
export type CreateProductParams = z.input<typeof resource.createProduct>;
export type UpdateProductParams = z.input<typeof resource.updateProduct>;
export type ListSalesParams = Omit<z.input<typeof saleQuery>, 'format'>;
export type RefundParams = z.input<typeof refundSale>;

export type CreateWebhookParams = z.input<typeof webhook.createWebhook>;
export type UpdateWebhookParams = z.input<typeof webhook.updateWebhook>;
export type ListWebhooksParams = z.input<typeof webhook.listWebhooks>;
export type TestWebhookParams = z.input<typeof webhook.testWebhook>;
export type RotateSecretParams = z.input<typeof webhook.rotateSecret>;
export type ReplayParams = z.input<typeof webhook.replayWebhook>;
export type ListDeliveriesParams = z.input<typeof listDeliveries>;

export type ListEventsParams = z.input<typeof listEvents>;
export type StreamEventsParams = z.input<typeof streamEvents>;
export type CreateKeyParams = z.input<typeof createKey>;
export type UpdateKeyParams = z.input<typeof updateKey>;
export type CreateTeamParams = z.input<typeof createTeam>;
export type UpdateTeamParams = z.input<typeof updateTeam>;
export type CreateMemberParams = z.input<typeof createMember>;
export type UpdateMemberParams = z.input<typeof updateMember>;
export type SpendReportParams = Omit<z.input<typeof spendQuery>, 'format'>;
export type SalesReportParams = Omit<z.input<typeof salesQuery>, 'format'>;
export type UpdateOrgParams = z.input<typeof updateOrg>;
export type CreateExportParams = z.input<typeof createExport>;
export type DownloadExportParams = z.input<typeof downloadExport>;
export type OverviewParams = z.input<typeof overviewQuery>;
export type StatementParams = Omit<z.input<typeof statementQuery>, 'format'>;
export type WithdrawFromTreasuryParams = z.input<typeof wallet.withdrawFromTreasury>;
export type TriggerEventParams = z.input<typeof triggerEvent>;
