import { PublicKey } from '@solana/web3.js';
import {
  associatedTokenAddress,
  createTokenAccountInstruction,
  memoInstruction,
} from '../../networks/solana/program/index.js';
import { MAX_DROPS, type Unwritten } from '../chain-failures.js';
import type { Services } from '../services.js';
import type { SpendRow } from '../spending/store.js';
import { type EntryRequest, type WrittenEntry, writeEntry } from './records.js';

/** Pays the payee and writes the record, in one instruction of the program. */
export async function sendSettlement(
  services: Services,
  payment: SpendRow & { payee: string },
  { onSigned, signal }: Pick<EntryRequest, 'onSigned' | 'signal'>,
): Promise<WrittenEntry | Unwritten> {
  const { program, feePayer } = services.chain;
  const owner = new PublicKey(payment.payee);
  const payeeTokenAccount = associatedTokenAddress(owner, program.usdcMint);

  const checksPayee = await services.chain.supports('settle_payment_to');
  const settle: typeof program.settlePaymentTo = checksPayee
    ? program.settlePaymentTo
    : program.settlePayment;

  const memo = payment.chain_memo ? [memoInstruction(payment.chain_memo)] : [];

  function send(name: string, createsAccount: boolean): Promise<WrittenEntry | Unwritten> {
    const creation = createsAccount
      ? [createTokenAccountInstruction({ payer: feePayer.publicKey, owner, mint: program.usdcMint })]
      : [];
    return writeEntry(services, payment, {
      name,
      instructions: (terms) => [...creation, ...memo, settle({ ...terms, payeeTokenAccount, payee: owner })],
      onSigned,
      maxDrops: MAX_DROPS,
      signal,
    });
  }

  // The older instruction pays whoever owns the account. Creating it first fails if that is not the payee.
  const result = await send(
    'settle',
    !checksPayee || !(await services.network.readPayee(payment.payee)).canReceive,
  );
  // So that the next payment to it is refused without a fee.
  if (result.status === 'refused') await services.network.readPayee(payment.payee, true);
  // The payee may have closed its token account since it was seen.
  return result.status === 'refused' && result.reason === 'InvalidAccount'
    ? send('settle-creating', true)
    : result;
}
