import type { RequestOptions } from '../options.js';
import type { Listing } from '../paging.js';
import { path, Resource } from '../transport.js';
import type * as api from '../types.js';

export class Payments extends Resource {
  /** Returns a payment that is settled, `pending` or `awaiting_approval`. Throws if it is blocked or failed. */
  create(params: api.CreatePaymentParams, options?: RequestOptions): Promise<api.Payment> {
    return this.transport.post('/v1/payments', params, options);
  }

  list(params: api.ListPaymentsParams = {}, options?: RequestOptions): Listing<api.Payment> {
    return this.transport.list('/v1/payments', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.Payment> {
    return this.transport.get(path`/v1/payments/${id}`, options);
  }

  /** The payment with its descendants and their total. */
  tree(id: string, options?: RequestOptions): Promise<api.PaymentTree> {
    return this.transport.get(path`/v1/payments/${id}/tree`, options);
  }

  /** Its events, oldest first, each with its deliveries. */
  events(id: string, options?: RequestOptions): Promise<api.EventHistory> {
    return this.transport.get(path`/v1/payments/${id}/events`, options);
  }

  /** For `verifyProof`. Throws a `ConflictError` with the code `not_appended` until the payment has a `ledger_entry`. */
  proof(id: string, options?: RequestOptions): Promise<api.Proof> {
    return this.transport.get(path`/v1/payments/${id}/proof`, options);
  }

  /** Reports the outcome of a call that was paid with a credential from `credentials.create`. */
  reportOutcome(id: string, params: api.ReportOutcomeParams, options?: RequestOptions): Promise<api.Payment> {
    return this.transport.post(path`/v1/payments/${id}/outcome`, params, options);
  }

  approve(id: string, params: api.DecisionParams = {}, options?: RequestOptions): Promise<api.Payment> {
    return this.transport.post(path`/v1/payments/${id}/approve`, params, options);
  }

  /** Ends a payment of which nothing has been signed. It is then `failed`, with the code `cancelled`. */
  cancel(id: string, params: api.DecisionParams = {}, options?: RequestOptions): Promise<api.Payment> {
    return this.transport.post(path`/v1/payments/${id}/cancel`, params, options);
  }

  reject(id: string, params: api.DecisionParams = {}, options?: RequestOptions): Promise<api.Payment> {
    return this.transport.post(path`/v1/payments/${id}/reject`, params, options);
  }
}

export class PaymentBatches extends Resource {
  /** Does not throw for a payment that is blocked or failed: read the `status` of each. */
  create(params: api.CreatePaymentBatchParams, options?: RequestOptions): Promise<api.PaymentBatch> {
    return this.transport.post('/v1/payment-batches', params, options);
  }

  get(id: string, options?: RequestOptions): Promise<api.PaymentBatch> {
    return this.transport.get(path`/v1/payment-batches/${id}`, options);
  }
}
