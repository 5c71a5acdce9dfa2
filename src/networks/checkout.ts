// Money coming in: how a network takes a buyer's payment.

import type { Landed, Settlement } from './rail.js';

/** Why a payment was not taken. It is answered with 402 and a new challenge. */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** The payment's time ran out, which need not be its buyer's doing. */
export class Expired extends Refusal {}

export function alreadyUsed(): Refusal {
  return new Refusal('credential_used', 'This payment was already presented. Each pays for one request.');
}

/** What a buyer's transfer must be. */
export interface SaleTerms {
  price: bigint;
  payTo: string;
  /** Whether we are to pay the fee. */
  isSponsored: boolean;
  /** The memo that ties the transfer to its challenge, where there is one. */
  memo?: string;
  /** The same for an authorization: its nonce must be one of these. */
  nonces?: string[];
}

/** When a buyer's transfer was found good, and until when it can land. */
export interface Preflight {
  checkedSlot: number;
  lastValidBlockHeight: number;
}

export interface SignedTransfer {
  bytes: Buffer;
  /** Empty if the transaction's id is known only once it has paid. */
  signature: string;
  /** Whether the payer's own code decides if it succeeds, so that a simulation proves nothing. */
  runsPayersCode?: boolean;
}

export interface Buyer {
  /** Who signed. */
  payer: string;
  /** Where the USDC comes from. On Solana it is a token account, of which `payer` can be a mere delegate. */
  account: string;
}

/** What a buyer could spend at a slot. */
export interface Funds {
  amount: bigint;
  slot: number;
}

/** A transfer as a buyer sent it. Each method throws a `Refusal` if the transfer will not do. */
export interface BuyerTransfer {
  bytes: Buffer;
  /** The same for every copy, whatever its signatures. */
  messageHash: Buffer;
  /** Checks that it is the expected transfer and nothing else. */
  inspect(terms: SaleTerms): Buyer;
  /** Checks that it would succeed now, for the first time, and where it names its end also after `workSeconds`. */
  preflight(isSponsored: boolean, workSeconds?: number): Promise<Preflight>;
  /** Adds what is ours to sign. Only for a transfer that has passed `inspect`. */
  complete(isSponsored: boolean): Promise<SignedTransfer>;
}

/** A sale whose transfer is stored as it will be sent. */
export interface Collectable extends SignedTransfer, Preflight {
  id: string;
  orgId: string;
  isSponsored: boolean;
}

export type Collection = Pick<Settlement, 'store'> &
  (
    | ({ status: 'confirmed'; isFinal: boolean } & Landed)
    | { status: 'expired' }
    /** `isCopy` says that the payer signed it for something else, and a stranger has presented it. */
    | { status: 'failed'; reason: string; isCopy?: boolean }
  );

export interface Checkout {
  /** Throws a `Refusal` if the text is no payment of this network. `checkedSlot` is where it was found good, if it was. */
  read(encoded: string, checkedSlot?: number): BuyerTransfer;
  fundsOf(buyer: Buyer): Promise<Funds>;
  /** About what a sponsored sale costs the operator. */
  expectedLamports(): Promise<bigint>;
  /** Does what it takes for a buyer's transfer to the address to work. */
  prepareToReceive?(address: string, orgId: string): Promise<void>;
  /** Sends the transfer until it has landed or never can, and books its fee. Safe to repeat and to race. */
  collect(sale: Collectable, signal: AbortSignal): Promise<Collection>;
}
