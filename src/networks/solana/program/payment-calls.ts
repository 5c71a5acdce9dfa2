import type { PublicKey } from '@solana/web3.js';
import type { Addresses } from './addresses.js';
import { type Call, u64 } from './encode.js';
import { ZERO_HASH } from './hashes.js';
import type { Protocol } from './types.js';
import type { FundedChange } from './wallet-instructions.js';

export interface PaymentTerms extends FundedChange {
  sequence: bigint;
  amount: bigint;
  /** The gateway's id for the payment, at most 64 bytes. */
  reference: string;
  /** From `endpointHash(url)`. Zeros by default. */
  endpointHash?: Uint8Array;
  /** `x402` by default. */
  protocol?: Protocol;
  /** The address of the parent's record, which must exist. */
  parent?: PublicKey | null;
}

export interface SpendTerms extends PaymentTerms {
  /** From `domainHash(hostname)`. Zeros by default, which an allow-list refuses. */
  domainHash?: Uint8Array;
}

export interface OpenPayment {
  agentId: string;
  sequence: bigint;
  /** Who paid the rent at opening: the `rentPayer` of the hold or escrow. Need not sign. */
  rentPayer: PublicKey;
}

const PROTOCOL_VARIANTS = { x402: { X402: {} }, mpp: { Mpp: {} } };

/** What the instructions that take a sequence have in common. Each picks the names that its IDL entry lists. */
export function openingCall(addresses: Addresses, terms: SpendTerms, extra: Call): Call {
  return {
    accounts: {
      payer: terms.payer,
      owner: terms.owner,
      agent_wallet: addresses.wallet(terms.agentId),
      payment_record: addresses.record(terms.agentId, terms.sequence),
      parent_payment: terms.parent,
      spend_policy: addresses.policy(terms.agentId),
      usdc_token_account: addresses.tokenAccount(terms.agentId),
      ...extra.accounts,
    },
    args: {
      sequence: u64(terms.sequence),
      amount_usdc: u64(terms.amount),
      endpoint_hash: [...(terms.endpointHash ?? ZERO_HASH)],
      protocol: PROTOCOL_VARIANTS[terms.protocol ?? 'x402'],
      reference: terms.reference,
      domain_hash: [...(terms.domainHash ?? ZERO_HASH)],
      ...extra.args,
    },
  };
}

/** What the instructions that end a hold or an escrow have in common. */
export function closingCall(addresses: Addresses, open: OpenPayment, extra: Call): Call {
  return {
    accounts: {
      agent_wallet: addresses.wallet(open.agentId),
      payment_record: addresses.record(open.agentId, open.sequence),
      vault: addresses.vault(open.agentId, open.sequence),
      usdc_token_account: addresses.tokenAccount(open.agentId),
      rent_payer: open.rentPayer,
      ...extra.accounts,
    },
    args: extra.args,
  };
}
