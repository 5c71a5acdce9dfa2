// Double-entry books, and the only writer of balances. Each call is idempotent by its ids, runs in the caller's
// transaction, and is one statement however long its list. Triggers keep the totals in `accounts`.

import type { NetworkName } from '../../contracts/schemas/network.js';
import type { StatementLine } from '../../contracts/schemas/statement.js';
import { jsonList, raw, type Sql, sql, type Transaction } from '../../platform/db/database.js';
import type { Pocket } from '../../store/accounts.js';

/** `outside` is the rest of the world as one organisation sees it, and `sales` what buyers have paid it. */
export interface Side {
  owner: string;
  pocket: Pocket | 'outside' | 'sales';
}

export interface Movement {
  id: string;
  kind: Exclude<StatementLine['kind'], 'reversal'> | 'float' | 'sale' | 'correction';
  network: NetworkName;
  from: Side;
  to: Side;
  /** For a reservation, the most that will be posted. */
  amount: bigint;
}

export interface Reservation extends Movement {
  /** Whether it counts against budgets. */
  isSpend: boolean;
}

function listed(movements: Array<Movement & { isSpend?: boolean; subjectId?: string | null }>): Sql {
  const rows = movements.map(({ from, to, ...rest }, n) => ({
    ...rest,
    n,
    from_owner: from.owner,
    from_pocket: from.pocket,
    to_owner: to.owner,
    to_pocket: to.pocket,
  }));
  return sql`
    jsonb_to_recordset(${jsonList(rows)}) given (n integer, id id, kind text, network text, from_owner id, from_pocket text,
      to_owner id, to_pocket text, amount bigint, "isSpend" boolean, "subjectId" id)`;
}

const POSTING = raw(
  'postings (id, kind, subject_id, network, from_owner, from_pocket, to_owner, to_pocket, amount)',
);

export function reserve(tx: Transaction, reservations: Reservation[]): void {
  if (reservations.length === 0) return;
  tx.write(sql`
    insert into reservations
    select id, kind, network, from_owner, from_pocket, to_owner, to_pocket, amount, "isSpend" from ${listed(reservations)}
    where not exists (select from postings where postings.id = given.id)
    on conflict do nothing`);
}

/** Posts at most what each reservation is for, and frees the rest. More than that fails the transaction. */
export function post(tx: Transaction, amounts: Array<{ id: string; amount: bigint }>): void {
  if (amounts.length === 0) return;
  tx.write(sql`
    with ended as (
      delete from reservations r
      using unnest(${amounts.map(({ id }) => id)}::id[], ${amounts.map(({ amount }) => amount)}::bigint[])
        with ordinality given (id, paid, n)
      where r.id = given.id returning r.*, paid, n
    )
    insert into ${POSTING}
    select id, kind, id, network, from_owner, from_pocket, to_owner, to_pocket, case when paid <= amount then paid end
    from ended where paid <> 0 order by n`);
}

export function voidReservations(tx: Transaction, ids: string[]): void {
  if (ids.length > 0) tx.write(sql`delete from reservations where id = any(${ids})`);
}

/** Posts what has happened without a reservation. An amount below zero goes the other way. */
export function postAtOnce(
  tx: Transaction,
  movement: Movement,
  subjectId: string | null = movement.id,
): void {
  const { from, to, amount } = movement;
  if (amount === 0n) return;
  const forward = amount > 0n ? movement : { ...movement, from: to, to: from, amount: -amount };
  tx.write(sql`
    insert into ${POSTING}
    select id, replace(kind, 'correction', 'reversal'), "subjectId", network, from_owner, from_pocket, to_owner, to_pocket, amount
    from ${listed([{ ...forward, subjectId }])} on conflict do nothing`);
}

/** Adds the opposite of a posting. Those that a migration made of it have a number behind its id. */
export function reverse(tx: Transaction, id: string): void {
  tx.write(sql`
    insert into postings (id, is_reversal, kind, subject_id, network, from_owner, from_pocket, to_owner, to_pocket, amount)
    select id, true, 'reversal', subject_id, network, to_owner, to_pocket, from_owner, from_pocket, amount
    from postings where (id = ${id} or id between ${`${id}/0`} and ${`${id}/:`}) and not is_reversal
    on conflict do nothing`);
}

/** Totals an owner's accounts anew, with these in place of its reservations. Only damage makes that change anything. */
export function rebuildAccounts(tx: Transaction, owner: string, reservations: Reservation[]): void {
  tx.write(sql`delete from accounts where owner = ${owner}`);
  tx.write(sql`insert into accounts select * from account_totals where owner = ${owner}`);
  tx.write(sql`delete from reservations where from_owner = ${owner}`);
  reserve(tx, reservations);
}
