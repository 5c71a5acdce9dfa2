// A wallet's or a treasury's figures, three times over: as its accounts have them, as its postings and reservations add
// up, and as its payments, escrows, transfers, deposits and gaps do. They agree also while work is in flight.

import { formatAmount } from '../../contracts/amount.js';
import { networkName } from '../../contracts/schemas/network.js';
import { differing, type Mismatch, type Pairs } from '../../networks/audit.js';
import { NETWORKS, treasuryAddresses } from '../../networks/registry.js';
import { type Queryable, sql } from '../../platform/db/database.js';
import {
  accountOf,
  accountsColumn,
  accountsJson,
  balanceOn,
  type Holder,
  parseAccounts,
  type StoredAccounts,
} from '../../store/accounts.js';
import type { OrgRow } from '../../store/orgs.js';

/** By the names under which the audit reports them. */
type Figures = Record<string, bigint>;

export interface Totals {
  accounts: Holder;
  postings: Holder;
  rows: Holder;
  /** As the wallet counts it, and by its rows. */
  unfinalized: [bigint, bigint];
}

/** `owner` is the organisation itself, for its treasury, or one of its wallets. All comes from one snapshot. */
export async function readTotals(db: Queryable, org: OrgRow, owner: string): Promise<Totals> {
  const ofOwner = owner === org.id ? sql`org_id = ${owner} and wallet_id is null` : sql`wallet_id = ${owner}`;
  const transfers =
    owner === org.id
      ? sql`select * from transfers where wallet_id in (select id from wallets where org_id = ${owner})
        union all select * from transfers where ${ofOwner}`
      : sql`select * from transfers where ${ofOwner}`;
  const stored = await db.one<
    Record<'accounts' | 'postings' | 'rows', StoredAccounts> & Record<'unfinalized' | 'counted', bigint>
  >(sql`
    with spent as (
      select s.*, state in ('awaiting_approval', 'reserved') as is_open, is_locked from (
        select id, false from payments where wallet_id = ${owner}
        union all select id, status in ('locked', 'disputed') from escrows where wallet_id = ${owner}
      ) own (id, is_locked) join spends s using (id)
    ), moved as (
      select t.*, case kind when 'funding' then org_id else coalesce(wallet_id, org_id) end = ${owner} as is_out
      from (${transfers}) t
      where wallet_id is not distinct from nullif(${owner}, org_id) or kind = 'funding' or recipient = any(${treasuryAddresses(org)})
    ), parts (network, pocket, balance, reserved, spending, spends) as (
      select network, 'available', -amount, 0::bigint, 0::bigint, 0 from spent where state = 'charged'
      union all select network, 'escrow', amount, 0, 0, 0 from spent where is_locked
      union all select network, pocket, 0, amount, amount, 1 from spent where is_open
      union all select network, 'available', case when is_out then -amount else amount end, 0, 0, 0 from moved where status = 'confirmed'
      union all select network, 'available', 0, amount, 0, 0 from moved where status = 'pending' and is_out
      union all select network, 'available', amount, 0, 0, 0 from deposits where ${ofOwner}
      union all select network, 'available', -amount, 0, 0, 0 from ledger_gaps where wallet_id = ${owner}
      union all select network, 'available', amount, 0, 0, 0 from escrows join spends using (id)
        where to_wallet_id = ${owner} and status = 'released'
    )
    select ${accountsColumn(sql`${owner}`)},
      ${accountsJson(sql`account_totals where owner = ${owner}`)} as postings,
      ${accountsJson(sql`(
        select network, pocket, sum(balance) as balance, sum(reserved) as reserved, sum(spending) as spending, sum(spends) as spends
        from parts group by 1, 2) summed`)} as rows,
      (select coalesce(sum(amount), 0)::bigint from spent where is_unfinalized and not is_unproven) as unfinalized,
      coalesce((select unfinalized from wallets where id = ${owner}), 0) as counted`);
  const holder = (name: 'accounts' | 'postings' | 'rows'): Holder => ({
    accounts: parseAccounts(stored[name]),
  });
  return {
    accounts: holder('accounts'),
    postings: holder('postings'),
    rows: holder('rows'),
    unfinalized: [stored.counted, stored.unfinalized],
  };
}

/** Rows do not say how much of a balance is in the float. */
export function figuresOf(holder: Holder): Figures {
  const figures: Figures = {};
  for (const network of networkName.options) {
    const [own, float] = [accountOf(holder, network), accountOf(holder, network, 'float')];
    const named = {
      balance: balanceOn(holder, network),
      reserved: own.spending + float.spending,
      reserved_calls: BigInt(own.spends + float.spends),
      withdrawing: own.reserved - own.spending,
      float_reserved: float.reserved,
      escrowed: accountOf(holder, network, 'escrow').balance,
    };
    for (const [name, value] of Object.entries(named)) figures[NETWORKS[network].prefix + name] = value;
  }
  return figures;
}

export function showFigure(name: string, value: unknown): string {
  return /(balance|reserved|withdrawing|spend|escrowed|unfinalized)$/.test(name)
    ? formatAmount(value as bigint)
    : String(value);
}

function pairsOf(stored: Figures, actual: Figures): Pairs {
  return Object.fromEntries(
    Object.keys(stored).map((name) => [
      name,
      [showFigure(name, stored[name]), showFigure(name, actual[name])],
    ]),
  );
}

function byPocket(holder: Holder): Figures {
  const floats = networkName.options.map((network) => [
    `${NETWORKS[network].prefix}float_balance`,
    accountOf(holder, network, 'float').balance,
  ]);
  return { ...figuresOf(holder), ...Object.fromEntries(floats) };
}

export function compareTotals({ accounts, postings, rows, unfinalized }: Totals): Mismatch[] {
  const byRows = differing(
    pairsOf(
      { ...figuresOf(accounts), unfinalized: unfinalized[0] },
      { ...figuresOf(rows), unfinalized: unfinalized[1] },
    ),
    'by the rows that make it up',
  );
  const byPostings = differing(pairsOf(byPocket(accounts), byPocket(postings)), 'by its postings');
  return [...byRows, ...byPostings.filter(({ field }) => !byRows.some((other) => other.field === field))];
}
