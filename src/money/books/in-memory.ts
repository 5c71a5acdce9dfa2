// What the books do to one owner's accounts, worked out in memory. So a batch can be judged in order and written once.

import type { NetworkName } from '../../contracts/schemas/network.js';
import { type Account, accountOf, type Holder } from '../../store/accounts.js';
import type { Movement, Reservation, Side } from './books.js';

type Owner = Holder & { id: string };

function changed<Row extends Owner>(
  owner: Row,
  network: NetworkName,
  { owner: id, pocket }: Side,
  change: (account: Account) => Partial<Account>,
): Row {
  if (id !== owner.id || pocket === 'outside' || pocket === 'sales') return owner;
  const account = accountOf(owner, network, pocket);
  const others = owner.accounts.filter((other) => other !== account);
  return { ...owner, accounts: [...others, { ...account, ...change(account) }] };
}

/** With a `sign` of -1, once the reservation has ended. */
export function afterReserving<Row extends Owner>(
  owner: Row,
  { network, from, amount, isSpend }: Reservation,
  sign: 1 | -1 = 1,
): Row {
  const change = BigInt(sign) * amount;
  return changed(owner, network, from, ({ reserved, spending, spends }) => ({
    reserved: reserved + change,
    ...(isSpend && { spending: spending + change, spends: spends + sign }),
  }));
}

export function afterPosting<Row extends Owner>(owner: Row, { network, from, to, amount }: Movement): Row {
  const debited = changed(owner, network, from, ({ balance }) => ({ balance: balance - amount }));
  return changed(debited, network, to, ({ balance }) => ({ balance: balance + amount }));
}
