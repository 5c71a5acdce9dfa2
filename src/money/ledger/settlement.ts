import { PublicKey } from '@solana/web3.js';
import {
  associatedTokenAddress,
  createTokenAccountInstruction,
} from '../../networks/solana/program/index.js';
import type { Services } from '../services.js';
import type { SpendRow } from '../spending/store.js';
import { type EntryRequest, MAX_DROPS, type Unwritten, type WrittenEntry, writeEntry } from './records.js';

/** Pays the payee and writes the record, in one instruction of the program. */
export async function sendSettlement(
  services: Services,
  payment: SpendRow & { payee: string },
  { onSigned, signal }: Pick<EntryRequest, 'onSigned' | 'signal'>,
): Promise<WrittenEntry | Unwritten> {
  const { program, feePayer } = services.chain;
  const owner = new PublicKey(payment.payee);
  const payeeTokenAccount = associatedTokenAddress(owner, program.usdcMint);

  function send(name: string, createsAccount: boolean): Promise<WrittenEntry | Unwritten> {
    const creation = createsAccount
      ? [createTokenAccountInstruction({ payer: feePayer.publicKey, owner, mint: program.usdcMint })]
      : [];
    return writeEntry(services, payment, {
      name,
      instructions: (terms) => [...creation, program.settlePayment({ ...terms, payeeTokenAccount })],
      onSigned,
      maxDrops: MAX_DROPS,
      signal,
    });
  }

  const result = await send('settle', !(await services.network.readPayee(payment.payee)).canReceive);
  // The payee may have closed its token account since it was seen.
  return result.status === 'refused' && result.reason === 'InvalidAccount'
    ? send('settle-creating', true)
    : result;
}
