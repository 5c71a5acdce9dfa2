// Tempo as a network, with its one rail for sellers: MPP's `tempo/charge`.

import { formatAmount, least } from '../../contracts/amount.js';
import { ID_DIGITS, TAG_LENGTH } from '../../contracts/ids.js';
import { OutOfStep } from '../../platform/errors.js';
import { balanceOn, readAccounts } from '../../store/accounts.js';
import type { PaymentRow } from '../../store/spends.js';
import type { Evm } from '../evm/chain.js';
import { evmNetwork } from '../evm/network.js';
import { exactRail, refuseIfRestored, signForSeller } from '../evm/rails.js';
import type { Network } from '../network.js';
import type { Purchase, Refused, SellerRail } from '../rail.js';
import type { TempoChain } from './open.js';
import { feeFor, KINDS } from './transaction.js';

/** The chain refuses more than 30, and a sponsor fewer than 15. */
const LIFE_SECONDS = 25n;
/** Where a challenge's memo leaves ten bytes to the buyer, in hex digits from its "0x" on. */
const OWN_PART = { start: 32, end: 52 };

type Tempo = Evm<TempoChain>;

/** Two transfers that are the same count as one, so the memo gets the 80 bits that end the payment's id. */
function memoFor(id: string, template: string): string {
  const bits = [...id.slice(-TAG_LENGTH)].reduce(
    (sum, digit) => sum * 32n + BigInt(ID_DIGITS.indexOf(digit)),
    0n,
  );
  const own = bits.toString(16).padStart(OWN_PART.end - OWN_PART.start, '0');
  return template.slice(0, OWN_PART.start) + own + template.slice(OWN_PART.end);
}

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
  const [refused] = await Promise.all([
    sponsor === null && lacksHeadroom(tempo, payment),
    refuseIfRestored(tempo, payment),
  ]);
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
    sellerRails: [{ ...exactRail(tempo), sign: (purchase) => sign(tempo, purchase) }],
  };
}
