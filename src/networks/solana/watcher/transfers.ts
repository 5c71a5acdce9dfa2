// Transfers that are found on the chain, and not by sending them.

import { isId } from '../../../contracts/ids.js';
import type { TransferTerms } from '../../../store/transfers.js';
import { saveWallet } from '../../../store/wallets.js';
import type { Landed, Settlement } from '../../rail.js';
import { afterOutflow } from '../guard/cap.js';
import { floatOf } from '../ledger/float-levels.js';
import { scheduleFloat } from '../ledger/schedule.js';
import { type Effects, recipientIn } from '../node/effects.js';
import type { Solana } from '../solana.js';
import type { DepositReading } from './amount.js';
import type { Watched } from './watched.js';

export async function settlementOfTransfer(
  solana: Solana,
  { kind, amount, requested_by }: TransferTerms,
  { signature, slot }: Landed,
): Promise<Settlement> {
  const at = await solana.chain.nowOrEstimate();
  return {
    status: 'settled',
    paid: amount,
    landed: { signature, slot },
    at,
    isFinal: true,
    updateWallet(tx, wallet) {
      if (kind === 'funding') return scheduleFloat(solana, tx, wallet);
      // The cap does not bind its own guardian.
      return requested_by?.type === 'guardian'
        ? wallet
        : saveWallet(tx, wallet, afterOutflow(wallet, { amount, at }));
    },
  };
}

export async function takeInTransfer(solana: Solana, terms: TransferTerms, landed: Landed): Promise<void> {
  await solana.core.takeInTransfer(terms, await settlementOfTransfer(solana, terms, landed));
}

/** What a transaction has moved into or out of an account, as a transfer with this id. */
export function transferIn(
  { org_id, wallet_id, token_account }: Watched,
  id: string,
  effects: Effects,
): TransferTerms {
  const rise = effects.changes.get(token_account)?.change ?? 0n;
  const common = { id, org_id, wallet_id, network: 'solana' } as const;
  return rise > 0n
    ? { ...common, kind: 'funding', amount: rise, recipient: null }
    : { ...common, kind: 'withdrawal', amount: -rise, recipient: recipientIn(effects) };
}

/** The transaction as a withdrawal from the treasury that the books lack, if it is one. */
export function forgottenWithdrawal(
  watched: Watched,
  { transferId: id, isForgotten, effects }: DepositReading,
): TransferTerms | undefined {
  if (watched.wallet_id || !id || !isId('wdr', id) || !isForgotten) return undefined;
  const terms = transferIn(watched, id, effects);
  return terms.kind === 'withdrawal' && terms.amount > 0n ? terms : undefined;
}

/** Books what arrived in a treasury or in a wallet's own account. */
export function bookArrival(
  solana: Solana,
  watched: Watched,
  { signature, slot }: Landed,
  { amount, sender }: DepositReading,
): Promise<void> {
  const { org_id, wallet_id, token_account } = watched;
  const arrival = {
    org_id,
    wallet_id,
    token_account,
    network: 'solana',
    pocket: 'available',
    signature,
    slot,
    amount,
    sender,
  } as const;
  // Anyone can send a millionth, and must not thereby make the operator pay for a transaction.
  return solana.core.bookDeposit(arrival, (tx, wallet) =>
    amount > floatOf(wallet).balance ? scheduleFloat(solana, tx, wallet) : wallet,
  );
}
