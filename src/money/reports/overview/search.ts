import type { z } from 'zod';
import { asId } from '../../../contracts/ids.js';
import type { Found } from '../../../contracts/schemas/search.js';
import { MAX_SEARCH_RESULTS, type searchQuery } from '../../../contracts/schemas/search.js';
import type { Database, Sql } from '../../../platform/db/database.js';
import { empty, join, raw, sql } from '../../../platform/db/database.js';
import { longRead } from '../../../platform/db/long-read.js';
import { andAmong, containing } from '../../../platform/db/page.js';
import { ApiError } from '../../../platform/errors.js';
import type { Caller } from '../../../platform/http/route.js';

const MAX_SECONDS = 10;
/** No index finds the start of an address or a part of a text, so of each kind only so many of the newest are read. */
const NEWEST = 50_000;
/** The shortest start of an address or a signature that is searched for. The dashboard's lists show this many characters. */
const LEAST_START = 8;

interface Source {
  /** What follows `from`. It has the columns `id` and `org_id`. */
  from: string;
  /** The column of the wallet that it belongs to. Without one, callers who are confined to teams do not find it. */
  wallet?: string;
  /** Columns of which any part finds it. */
  texts?: string[];
  /** Columns of which the start finds it. */
  codes?: string[];
}

const SOURCES: Record<Found['kind'], Source> = {
  wallet: {
    from: 'wallets',
    wallet: 'id',
    texts: ['agent_id', 'label'],
    codes: ['address', 'token_account', 'base_address', 'tempo_address', 'ledger_address'],
  },
  team: { from: '(select * from teams where deleted_at is null) t', texts: ['name'] },
  policy: { from: 'policies', texts: ['name'] },
  resource: { from: 'resources', texts: ['slug', 'name'], codes: ['pay_to', 'base_pay_to'] },
  member: { from: '(select * from members where removed_at is null) m', texts: ['email'] },
  key: { from: 'api_keys', texts: ['name', 'key_hint'] },
  webhook: { from: "(select * from webhooks where status <> 'deleted') w", texts: ['description'] },
  organisation: {
    from: '(select *, id as org_id from organisations) o',
    codes: ['owner_address', 'token_account', 'base_address', 'tempo_address'],
  },
  escrow: {
    from: '(select e.*, s.record_address from escrows e join spends s using (id)) e',
    wallet: 'wallet_id',
    texts: ['description'],
    codes: ['signature', 'address', 'record_address', 'proof_hash'],
  },
  payment: {
    from: '(select p.*, s.domain, s.record_address from payments p join spends s using (id)) p',
    wallet: 'wallet_id',
    texts: ['domain'],
    codes: ['payee', 'signature', 'record_address', 'entry_signature'],
  },
  sale: { from: 'sales', codes: ['payer', 'signature'] },
  // Each half has its own index.
  transfer: {
    from: '(select * from transfers where wallet_id is null union all select * from transfers where wallet_id is not null) t',
    wallet: 'wallet_id',
    codes: ['recipient', 'signature'],
  },
  deposit: { from: 'deposits', wallet: 'wallet_id', codes: ['sender', 'signature'] },
  batch: { from: 'payment_batches', wallet: 'wallet_id' },
  session: { from: 'sessions', wallet: 'wallet_id' },
  event: { from: 'events', wallet: 'wallet_id' },
  delivery: { from: '(select d.id, w.org_id from deliveries d join webhooks w on w.id = d.webhook_id) d' },
  export: { from: 'exports', wallet: 'wallet_id' },
  activity: { from: 'activity' },
};

/** The first column that the text matches, or null. Undefined if none could. */
function matchOf({ texts = [], codes = [] }: Source, q: string): Sql | undefined {
  // "9WzDXwBb…YtAWWM" is how a list shows it.
  const start = q.replace(/(…|\.\.\.).*/, '').toLowerCase();
  const cases = [
    ...texts.map((column) => sql`when ${raw(column)} ilike ${containing(q)} then ${raw(column)}`),
    ...(start.length < LEAST_START ? [] : codes).map(
      (column) => sql`when starts_with(lower(${raw(column)}), ${start}) then ${raw(column)}`,
    ),
  ];
  return cases.length > 0 ? sql`case ${join(cases, ' ')} end` : undefined;
}

function selectFrom(kind: string, source: Source, { orgId, walletIds }: Caller, q: string): Sql | undefined {
  const { from, wallet } = source;
  if (walletIds && !wallet) return undefined;
  const own = sql`from ${raw(from)} where org_id = ${orgId} ${andAmong(wallet ?? '', walletIds)}`;
  const columns = sql`${kind}::text as kind, id::text, ${raw(wallet ?? 'null')}::text as wallet_id`;
  const id = asId(q);
  if (id) return sql`(select ${columns}, name_of(id) as match ${own} and id = ${id})`;
  const match = matchOf(source, q);
  const order = kind === 'wallet' ? sql`order by match <> ${q}, match` : empty;
  return (
    match &&
    sql`(
    select * from (select ${columns}, ${match} as match ${own} order by id desc limit ${NEWEST}) newest
    where match is not null ${order} limit ${MAX_SEARCH_RESULTS})`
  );
}

/** Finds objects by any id, name, address or signature that the dashboard shows for them. */
export async function findObjects(
  db: Database,
  caller: Caller,
  { q, only }: z.output<typeof searchQuery>,
): Promise<Found[]> {
  const sources = Object.entries(only ? { wallet: SOURCES.wallet } : SOURCES);
  const selects = sources.flatMap(([kind, source]) => selectFrom(kind, source, caller, q) ?? []);
  const statement = sql`
    select *, (select agent_id from wallets where id = found.wallet_id) as agent_id
    from (${join(selects, ' union all ')}) found limit ${MAX_SEARCH_RESULTS}`;
  const tooSlow = new ApiError(
    422,
    'search_too_slow',
    `This search took over ${MAX_SECONDS} s. Search for an id.`,
  );
  return longRead<Found>(db, statement, { seconds: MAX_SECONDS, tooSlow });
}
