import { type PurserOptions, type RequestOptions, withDefaults } from './options.js';
import { Events } from './resources/events.js';
import { Keys, Organisation } from './resources/org.js';
import { Payments } from './resources/payments.js';
import { Policies, Sessions } from './resources/policies.js';
import { Deposits, Wallets } from './resources/wallets.js';
import { Deliveries, Webhooks } from './resources/webhooks.js';
import { type Outgoing, Transport } from './transport.js';

/** The API's client. It needs only `fetch`, so it runs in Node and in a browser. */
export class Purser {
  readonly #transport: Transport;
  readonly payments: Payments;
  readonly wallets: Wallets;
  readonly deposits: Deposits;
  readonly policies: Policies;
  readonly sessions: Sessions;
  readonly webhooks: Webhooks;
  readonly deliveries: Deliveries;
  readonly events: Events;
  readonly keys: Keys;
  readonly org: Organisation;

  constructor(options: PurserOptions = {}) {
    const transport = new Transport(withDefaults(options));
    this.#transport = transport;
    this.payments = new Payments(transport);
    this.wallets = new Wallets(transport);
    this.deposits = new Deposits(transport);
    this.policies = new Policies(transport);
    this.sessions = new Sessions(transport);
    this.webhooks = new Webhooks(transport);
    this.deliveries = new Deliveries(transport);
    this.events = new Events(transport);
    this.keys = new Keys(transport);
    this.org = new Organisation(transport);
  }

  /** Any route that answers JSON, with the same retries and errors as the typed methods. */
  request<Answer = unknown>(outgoing: Outgoing, options?: RequestOptions): Promise<Answer> {
    return this.#transport.send(outgoing, options);
  }
}
