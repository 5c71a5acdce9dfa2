// Tempo as a network, with its one rail for sellers: MPP's `tempo/charge`.

import { formatAmount, least } from '../../contracts/amount.js';
import { OutOfStep } from '../../platform/errors.js';
import { balanceOn, readAccounts } from '../../store/accounts.js';
import type { PaymentRow } from '../../store/spends.js';
import type { Evm } from '../evm/chain.js';
import { evmNetwork } from '../evm/network.js';
import { exactRail, signForSeller } from '../evm/rails.js';
import { doubtAfterRestore, secondsInDoubt } from '../evm/restores.js';
import type { Network } from '../network.js';
import type { Purchase, Refused, SellerRail } from '../rail.js';
import { memoFor } from './memo.js';
import type { TempoChain } from './open.js';
import { feeFor, KINDS } from './transaction.js';

/** The chain refuses more than 30, and a sponsor fewer than 15. */
const LIFE_SECONDS = 25n;

type Tempo = Evm<TempoChain>;

/** mppx tries a transaction without its fee's signature, and so as if the wallet paid the fee. */
async function lacksHeadroom(
  { db, chain }: Tempo,
  { wallet_id, amount }: PaymentRow,
): Promise<Refused | undefined> {
  const [wallet, price] = await Promise.all([
    readAccounts(db, wallet_id),
    chain.relayer.gasPrice(),
    chain.relayer.requireGas(),
  ]);
  const headroom = feeFor(KINDS.expiring.gas, price);
  if (balanceOn(wallet, 'tempo') >= amount + headroom) return undefined;
  const message = `A seller that sponsors no fee on Tempo wants to see ${formatAmount(headroom)} USDC in the wallet beyond its price. None of that is spent. Fund it on Tempo.`;
  return { status: 'refused', failure: { code: 'insufficient_funds', message } };
}

async function sign(
  tempo: Tempo,
  { payment, offer: { authorization: wanted, sponsor } }: Purchase,
): ReturnType<SellerRail['sign']> {
  const { id, payee, amount } = payment;
  if (!wanted || !('nonce' in wanted)) throw new OutOfStep(`${id} has no offer on Tempo`);
  const refused =
    (await doubtAfterRestore(tempo, payment, LIFE_SECONDS)) ??
    (sponsor === null && (await lacksHeadroom(tempo, payment)));
  if (refused) return refused;
  const terms = { payee, amount, nonce: memoFor(id, wanted.nonce), validAfter: 0n };
  const endFrom = (now: bigint): bigint =>
    least(now + LIFE_SECONDS, BigInt(wanted.validBefore ?? now + LIFE_SECONDS));
  return signForSeller(
    tempo,
    payment,
    (secret, now) =>
      tempo.chain.authorizeForSeller(secret, { ...terms, validBefore: endFrom(now) }, sponsor !== null),
    ({ payer, signature }) => ({ from: payer, transaction: signature }),
  );
}

export function tempoNetwork(tempo: Tempo): Network {
  return {
    ...evmNetwork(tempo),
    market: { tempo: tempo.chain.market },
    mayHideForgotten: async () => (await secondsInDoubt(tempo, LIFE_SECONDS)) !== undefined,
    sellerRails: [{ ...exactRail(tempo), sign: (purchase) => sign(tempo, purchase) }],
  };
}
