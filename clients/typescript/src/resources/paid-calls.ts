import type { RequestOptions } from '../options.js';
import { backoffMs, pause } from '../retry.js';
import { path, Resource } from '../transport.js';
import type * as api from '../types.js';

function isUnderWay(payment: api.Payment | null): boolean {
  return payment?.status === 'pending' || payment?.status === 'awaiting_approval';
}

export class PaidCalls extends Resource {
  /** Requests a URL and pays if it answers 402. `response` is null while the payment waits. */
  create(params: api.PayParams, options?: RequestOptions): Promise<api.PaidCall> {
    return this.transport.post('/v1/pay', params, options);
  }

  /** Requests a URL without paying: its offers, the one that `create` would take, and the policy's verdict on it. */
  quote(params: api.PayParams, options?: RequestOptions): Promise<api.Quote> {
    return this.transport.post('/v1/quotes', params, options);
  }

  /** The seller's response to an earlier call, by its payment's id. Pays nothing. */
  response(id: string, options?: RequestOptions): Promise<api.PaidCall> {
    return this.transport.get(path`/v1/payments/${id}/response`, options);
  }

  /** As `response`, asking again until the call has ended. An approval can take long: pass a `signal`. */
  async wait(id: string, options?: RequestOptions): Promise<api.PaidCall> {
    for (let round = 1; ; round++) {
      const call = await this.response(id, options);
      if (call.response || !isUnderWay(call.payment)) return call;
      await pause(backoffMs(round), options?.signal);
    }
  }
}
