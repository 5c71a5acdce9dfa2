import type { PublicKey, TransactionInstruction } from '@solana/web3.js';
import { type Deployment, encode } from './encode.js';
import {
  closingCall,
  type OpenPayment,
  openingCall,
  type PaymentTerms,
  type SpendTerms,
} from './payment-calls.js';

export interface PaymentInstructions {
  settlePayment(input: SpendTerms & { payeeTokenAccount: PublicKey }): TransactionInstruction;
  /** Fails with `PayeeMismatch` unless `payee` owns the token account. Needs revision 2. */
  settlePaymentTo(
    input: SpendTerms & { payeeTokenAccount: PublicKey; payee: PublicKey },
  ): TransactionInstruction;
  recordPolicyViolation(input: PaymentTerms): TransactionInstruction;
  /** `spender` may then transfer from `addresses.vault`. `payee` is only written into the record. */
  openHold(input: SpendTerms & { spender: PublicKey; payee: PublicKey }): TransactionInstruction;
  closeHold(input: OpenPayment & { owner: PublicKey }): TransactionInstruction;
}

export function paymentInstructions({ programId, usdcMint, addresses }: Deployment): PaymentInstructions {
  return {
    settlePayment(input) {
      const accounts = { payee_token_account: input.payeeTokenAccount };
      return encode(programId, 'settle_payment', openingCall(addresses, input, { accounts }));
    },
    settlePaymentTo(input) {
      const accounts = { payee_token_account: input.payeeTokenAccount };
      const args = { payee: input.payee };
      return encode(programId, 'settle_payment_to', openingCall(addresses, input, { accounts, args }));
    },
    recordPolicyViolation(input) {
      return encode(programId, 'record_policy_violation', openingCall(addresses, input, { accounts: {} }));
    },
    openHold(input) {
      const vault = addresses.vault(input.agentId, input.sequence);
      const accounts = { vault, mint: usdcMint, spender: input.spender };
      const args = { payee: input.payee };
      return encode(programId, 'open_hold', openingCall(addresses, input, { accounts, args }));
    },
    closeHold(input) {
      const accounts = { owner: input.owner };
      return encode(programId, 'close_hold', closingCall(addresses, input, { accounts }));
    },
  };
}
