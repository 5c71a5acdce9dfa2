import { ApiError } from '../errors.js';
import type { RequestOptions } from '../options.js';
import { utf8Bytes } from '../streaming-fetch.js';
import { Resource } from '../transport.js';
import type * as api from '../types.js';

export type CredentialTerms = Omit<api.CreateCredentialParams, 'endpoint' | 'challenge'>;

type X402Hook = (context: {
  paymentRequired: { x402Version: number };
  requestUrl: string;
}) => Promise<{ headers: Record<string, string> }>;

/** For a program that makes its own requests. */
export class Credentials extends Resource {
  /** Turns a seller's 402 into the headers that pay it. They are null while the payment waits. */
  create(params: api.CreateCredentialParams, options?: RequestOptions): Promise<api.Credential> {
    return this.transport.post('/v1/credentials', params, options);
  }

  /** A hook for the official x402 client's `onPaymentRequired`. */
  forX402(terms: CredentialTerms = {}): X402Hook {
    return async ({ paymentRequired, requestUrl: endpoint }) => {
      const body = JSON.stringify(paymentRequired);
      const headers: Record<string, string> =
        paymentRequired.x402Version === 1 ? {} : { 'payment-required': btoa(utf8Bytes(body)) };
      return { headers: await this.#headers({ ...terms, endpoint, challenge: { headers, body } }) };
    };
  }

  /** What an mppx method's `createCredential` returns, for a challenge that `Challenge.serialize` has written. */
  async forMpp(endpoint: string, challenge: string, terms: CredentialTerms = {}): Promise<string> {
    const headers = await this.#headers({
      ...terms,
      endpoint,
      challenge: { headers: { 'www-authenticate': challenge } },
    });
    return Object.values(headers).join();
  }

  /** Throws if the payment waits: the challenge could expire meanwhile, so the caller must repeat the whole call. */
  async #headers(params: api.CreateCredentialParams): Promise<Record<string, string>> {
    const { headers, payment } = await this.create(params);
    if (headers) return headers;
    const [status, code] =
      payment.status === 'awaiting_approval' ? [403, 'approval_required'] : [409, 'payment_pending'];
    const message = `${payment.id} is ${payment.status.replace('_', ' ')}. Repeat the call later: it is not paid twice.`;
    throw new ApiError(status, { code, message, payment });
  }
}
