import { type PurserOptions, type RequestOptions, withDefaults } from './options.js';
import { type PayingFetch, payingFetch } from './paying-fetch.js';
import { Credentials } from './resources/credentials.js';
import { Escrows } from './resources/escrows.js';
import { Events } from './resources/events.js';
import { ActivityLog, Keys, Organisation } from './resources/org.js';
import { PaidCalls } from './resources/paid-calls.js';
import { PaymentBatches, Payments } from './resources/payments.js';
import { Policies, Sessions } from './resources/policies.js';
import { Exports, Overviews, Reports, Statements } from './resources/reports.js';
import { Endpoints, Products, Sales } from './resources/sales.js';
import { Members, Teams } from './resources/teams.js';
import { Deposits, Wallets } from './resources/wallets.js';
import { Deliveries, Webhooks } from './resources/webhooks.js';
import { type Outgoing, Transport } from './transport.js';
import type { PaidCall, PayParams } from './types.js';

/** The API's client. It needs only `fetch`, so the dashboard runs it in a browser too. */
export class Purser {
  readonly #transport: Transport;
  readonly payments: Payments;
  readonly paymentBatches: PaymentBatches;
  readonly wallets: Wallets;
  readonly deposits: Deposits;
  readonly teams: Teams;
  readonly policies: Policies;
  readonly sessions: Sessions;
  readonly webhooks: Webhooks;
  readonly deliveries: Deliveries;
  readonly events: Events;
  readonly paidCalls: PaidCalls;
  readonly credentials: Credentials;
  readonly escrows: Escrows;
  readonly endpoints: Endpoints;
  readonly products: Products;
  readonly sales: Sales;
  readonly exports: Exports;
  readonly statements: Statements;
  readonly overview: Overviews;
  readonly reports: Reports;
  readonly members: Members;
  readonly keys: Keys;
  readonly activity: ActivityLog;
  readonly org: Organisation;
  /** A `fetch` that pays a 402 and waits for any approval. It can be handed to a library as it is. */
  readonly fetch: PayingFetch;

  constructor(options: PurserOptions = {}) {
    const transport = new Transport(withDefaults(options));
    this.#transport = transport;
    this.payments = new Payments(transport);
    this.paymentBatches = new PaymentBatches(transport);
    this.wallets = new Wallets(transport);
    this.deposits = new Deposits(transport);
    this.teams = new Teams(transport);
    this.policies = new Policies(transport);
    this.sessions = new Sessions(transport);
    this.webhooks = new Webhooks(transport);
    this.deliveries = new Deliveries(transport);
    this.events = new Events(transport);
    this.paidCalls = new PaidCalls(transport);
    this.credentials = new Credentials(transport);
    this.escrows = new Escrows(transport);
    this.endpoints = new Endpoints(transport);
    this.products = new Products(transport);
    this.sales = new Sales(transport);
    this.exports = new Exports(transport);
    this.statements = new Statements(transport);
    this.overview = new Overviews(transport);
    this.reports = new Reports(transport);
    this.members = new Members(transport);
    this.keys = new Keys(transport);
    this.activity = new ActivityLog(transport);
    this.org = new Organisation(transport);
    this.fetch = payingFetch(transport, this.paidCalls);
  }

  /** Requests a URL and pays if it answers 402. To pay an address, use `payments.create`. */
  pay(params: PayParams, options?: RequestOptions): Promise<PaidCall> {
    return this.paidCalls.create(params, options);
  }

  /** Any route that answers JSON, with the same retries and errors as the typed methods. */
  request<Answer = unknown>(outgoing: Outgoing, options?: RequestOptions): Promise<Answer> {
    return this.#transport.send(outgoing, options);
  }
}
