import type { Addresses, NetworkName } from '../contracts/schemas/network.js';
import type { Sale } from '../contracts/schemas/sale.js';
import { Refusal, type SaleTerms } from '../networks/checkout.js';

/** For a buyer to sign and send, and for the payment to be collected. */
const SPARE_SECONDS = 40;

/** How something that its owner has described is called, for those who index what is on sale. */
export interface Listing {
  method: string;
  /** The request's Content-Type, or empty. */
  requestType: string;
}

/** What a buyer is asked to pay. */
export interface Offer {
  /** What the payment is for. An MPP challenge is good for this alone. */
  scope: string;
  /** The URL that was requested. */
  url: string;
  name?: string;
  description: string;
  /** The response's media type, where it is known. */
  mimeType?: string;
  listing?: Listing;
  /** Micro-USDC. */
  price: bigint;
  payTo: Addresses;
  /** How long the seller may work before it collects. A payment must last that long. */
  workSeconds?: number;
  /** Leaves out of the headers what few buyers need, so that they pass a proxy. */
  isBrief?: boolean;
}

/** The life of an offer that is `usual` for a quick reply. */
export function lifetimeOf({ workSeconds = 0 }: Offer, usual: number): number {
  return Math.max(usual, workSeconds + SPARE_SECONDS);
}

/** What a credential's transaction must be beside the offer's transfer. */
export type Terms = Pick<SaleTerms, 'isSponsored' | 'memo' | 'nonces'>;

/** A decoded credential, whichever protocol brought it. */
export interface Credential {
  protocol: Sale['protocol'];
  network: NetworkName;
  /** In base64: the transaction, or on Base the authorization as JSON. */
  transaction: string;
  /** The buyer's own name for this purchase. */
  identifier?: string;
  /** Throws a `Refusal` unless the credential answers this offer. */
  termsFor(offer: Offer): Terms;
  receiptHeaders(sale: Sale): Record<string, string>;
}

/** One wire protocol, from the seller's side. */
export interface Seller {
  /** The protocol's part of a 402 answer. */
  challenge(offer: Offer, reason: string): { headers: Record<string, string | string[]>; body?: object };
  /** Undefined if the request has no credential of this protocol. Throws a `Refusal` if it is malformed. */
  credentialIn(header: (name: string) => string | undefined): Credential | undefined;
}

export function malformedCredential(header: string, cause: string): Refusal {
  return new Refusal('malformed_credential', `The ${header} header ${cause}.`);
}
