import type { PublicKey } from '@solana/web3.js';

// Amounts are base units of USDC. Times are Unix seconds on the chain's clock. Hashes are 32 bytes.

export type Protocol = 'x402' | 'mpp';
export type Outcome = 'settled' | 'violation' | 'refunded';

export interface AgentWallet {
  agentId: string;
  owner: PublicKey;
  mint: PublicKey;
  usdcTokenAccount: PublicKey;
  spendPolicy: PublicKey;
  /** Spent since `dailyWindowStart`. Only a spend resets it, so the window may have ended. */
  dailySpend: bigint;
  /** 0 before the first spend. */
  dailyWindowStart: number;
  /** Spends since `rateWindowStart`. Only a spend resets it, so the window may have ended. */
  rateCount: number;
  rateWindowStart: number;
  /** The highest sequence used. */
  paymentSequence: bigint;
  totalPayments: bigint;
  totalVolume: bigint;
  /** 0 until the first freeze. */
  statusVersion: bigint;
  isActive: boolean;
  guard: Guard;
}

export interface Guard {
  /** Only proposed until `isSet`. Null if there is neither. */
  guardian: PublicKey | null;
  dailyCap: bigint;
  /** What has left the wallet's token account since `windowStart`. The window may have ended. */
  spent: bigint;
  windowStart: number;
  /** Rises with each change by a guardian. */
  version: number;
  isSet: boolean;
  isFrozen: boolean;
}

/** Zero or empty means no limit. */
export interface SpendPolicy {
  agentWallet: PublicKey;
  version: bigint;
  dailyBudget: bigint;
  perCallLimit: bigint;
  rateLimitCalls: number;
  rateLimitWindowSecs: number;
  /** The chain enforces the policy on amounts at or above this. */
  highValueThreshold: bigint;
  allowedDomainHashes: Buffer[];
  blockedDomainHashes: Buffer[];
}

export interface PolicyDraft {
  agentWallet: PublicKey;
  version: bigint;
  domainHashes: Buffer[];
}

/** A wallet's compact ledger and its float. */
export interface Ledger {
  agentWallet: PublicKey;
  spender: PublicKey;
  /** The spender's associated token account, which need not exist. */
  floatAccount: PublicKey;
  floatLimit: bigint;
  /** Drawn, less what was reported or returned. */
  outstanding: bigint;
  batchCount: bigint;
  entryCount: bigint;
  totalPaid: bigint;
  totalReported: bigint;
  /** 0 before the first batch. */
  appendedAt: number;
  commitment: Buffer;
  /** 32, by height. One is live where that bit of `batchCount` is set, and the others are zeros. */
  peaks: Buffer[];
}

interface Payment {
  agentWallet: PublicKey;
  sequence: bigint;
  endpointHash: Buffer;
  /** The owner of the token account paid; all zeros for a violation. */
  payee: PublicKey;
  amountUsdc: bigint;
  protocol: Protocol;
}

interface LinkedPayment extends Payment {
  parentPayment: PublicKey | null;
  reference: string;
}

/** `amountUsdc` is what was really paid (0 when refunded); for a violation, what was asked. */
export interface PaymentRecord extends LinkedPayment {
  settledAt: number;
  policyPassed: boolean;
  outcome: Outcome;
}

interface LockedPayment extends LinkedPayment {
  rentPayer: PublicKey;
  /** The token account that holds the amount. */
  vault: PublicKey;
  openedAt: number;
  /** The daily window that was charged. */
  dailyWindowStart: number;
}

export interface Hold extends LockedPayment {
  spender: PublicKey;
}

/** `payee` is the receiving wallet. */
export interface Escrow extends LockedPayment {
  receiverOwner: PublicKey;
  receiverTokenAccount: PublicKey;
  arbiter: PublicKey;
  /** All zeros when no proof can release it. */
  proofHash: Buffer;
  /** From this second on only a refund is possible. A dispute moves it to seven days later. */
  deadline: number;
  isDisputed: boolean;
}

/** What a used sequence's address holds. A hold or an escrow lives there until closing makes it the record. */
export type LedgerEntry =
  ({ kind: 'record' } & PaymentRecord) | ({ kind: 'hold' } & Hold) | ({ kind: 'escrow' } & Escrow);

type PaymentEventName =
  | 'PaymentSettled'
  | 'PolicyViolationRecorded'
  | 'PaymentRefunded'
  | 'HoldOpened'
  | 'EscrowCreated'
  | 'EscrowDisputed';

export type ProgramEvent =
  | ({ name: PaymentEventName; timestamp: number } & Payment)
  | {
      name: 'AgentStatusChanged';
      timestamp: number;
      agentWallet: PublicKey;
      isActive: boolean;
      version: bigint;
    }
  | {
      name: 'BatchAppended';
      timestamp: number;
      agentWallet: PublicKey;
      number: bigint;
      firstIndex: bigint;
      count: number;
      paid: bigint;
      reported: bigint;
      leaf: Buffer;
    };
