import type { PublicKey, TransactionInstruction } from '@solana/web3.js';
import { createAddresses } from './addresses.js';
import { computeUnitLimit } from './compute-units.js';
import { decodeEvents } from './decode.js';
import type { Deployment } from './encode.js';
import { type EscrowInstructions, escrowInstructions } from './escrow-instructions.js';
import { type GuardInstructions, guardInstructions } from './guard-instructions.js';
import { DEFAULT_PROGRAM_ID } from './idl.js';
import { type LedgerInstructions, ledgerInstructions } from './ledger-instructions.js';
import { type PaymentInstructions, paymentInstructions } from './payment-instructions.js';
import { type PolicyChange, policyInstructions } from './policy-instructions.js';
import { packTransactions } from './transaction-size.js';
import type { ProgramEvent } from './types.js';
import { type WalletInstructions, walletInstructions } from './wallet-instructions.js';

export interface Program
  extends Deployment,
    WalletInstructions,
    PaymentInstructions,
    EscrowInstructions,
    LedgerInstructions,
    GuardInstructions {
  /** The transactions that set a policy, to be confirmed in order. Only the last changes it. */
  policyTransactions(change: PolicyChange): TransactionInstruction[][];
  /** The same with `register_agent` first: in the first transaction if it fits, otherwise in its own. */
  registrationTransactions(change: PolicyChange): TransactionInstruction[][];
  computeUnitLimit(instructions: TransactionInstruction[]): number;
  decodeEvents(logs: string[]): ProgramEvent[];
}

/** Addresses and instructions for one deployment of the program. Nothing here touches the network. */
export function createProgram(options: { programId?: PublicKey; usdcMint: PublicKey }): Program {
  const { programId = DEFAULT_PROGRAM_ID, usdcMint } = options;
  const deployment = { programId, usdcMint, addresses: createAddresses(programId, usdcMint) };
  const wallets = walletInstructions(deployment);
  return {
    ...deployment,
    ...wallets,
    ...paymentInstructions(deployment),
    ...escrowInstructions(deployment),
    ...ledgerInstructions(deployment),
    ...guardInstructions(deployment),
    policyTransactions: (change) => packTransactions(policyInstructions(deployment, change)),
    registrationTransactions: (change) =>
      packTransactions([wallets.registerAgent(change), ...policyInstructions(deployment, change)]),
    computeUnitLimit: (instructions) => computeUnitLimit(programId, instructions),
    decodeEvents: (logs) => decodeEvents(programId, logs),
  };
}
