import { asId } from '../../contracts/ids.js';
import { type Page, type PageQuery, pageOf } from '../../contracts/schemas/list.js';
import { listPayments, type Payment, type PaymentFilters, payment } from '../../contracts/schemas/payment.js';
import { empty, join, raw, type Sql, sql } from '../../platform/db/database.js';
import { longRead } from '../../platform/db/long-read.js';
import { andAmong, andEqual, containing, pageFrom, readPage } from '../../platform/db/page.js';
import { ApiError } from '../../platform/errors.js';
import { type PaymentRow, SELECT_PAYMENTS } from '../../store/spends.js';
import { listedWalletIds } from '../orgs/wallet-access.js';
import { endpointDomain } from '../paying/spends/create.js';
import { presentPayment } from '../paying/spends/present.js';
import { IS_UNDELIVERED } from '../policy/obstacles.js';
import { type Route, route, type Services } from '../services.js';

const MAX_SEARCH_SECONDS = 10;
const SCAN_ROWS = 500;

interface Scope {
  orgId: string;
  walletIds: string[] | null;
}

/** A trigram lookup costs more the longer its text is, and this many characters of a random id narrow it enough. */
const TELLING_CHARACTERS = 8;

function matchingText(typed: string): Sql {
  const q = asId(typed) ?? typed;
  const isId = /^(pay|bat|esc)_\w{26}$/.test(q);
  if (!isId && !/^\w{64,}$/.test(q)) return sql`p.memo ilike ${containing(typed)}`;
  const own = isId
    ? sql`p.id = ${q} or p.batch_id = ${q}`
    : sql`p.signature = ${q.startsWith('0x') ? q.toLowerCase() : q}`;
  const tail = containing(q.slice(-TELLING_CHARACTERS));
  return sql`(${own} or (p.memo ilike ${tail} and strpos(lower(p.memo), ${q.toLowerCase()}) > 0))`;
}

/** Conditions on a payment `p` and its spend `s`, for every filter but the period. Of an endpoint they match only the domain. */
export function andMatching({
  status,
  to,
  domain,
  network,
  metadata,
  q,
  outcome,
  endpoint,
  failure_code,
  team,
  parent_id,
}: PaymentFilters): Sql {
  return join(
    [
      andEqual('p.status', status),
      andEqual('p.payee', to),
      andEqual('s.domain', domain),
      andEqual('s.network', network),
      andEqual('s.parent_id', parent_id),
      failure_code ? sql`and p.status = 'failed' and p.failure->>'code' = ${failure_code}` : empty,
      team
        ? sql`and s.team_id in (select id from teams where org_id = p.org_id and ${team} in (id, name))`
        : empty,
      andEqual('s.domain', endpointDomain(endpoint) ?? undefined),
      outcome === 'paid_no_content' ? sql`and ${IS_UNDELIVERED}` : andEqual("p.call->>'outcome'", outcome),
      metadata && Object.keys(metadata).length > 0 ? sql`and p.metadata @> ${metadata}` : empty,
      q ? sql`and ${matchingText(q)}` : empty,
    ],
    ' ',
  );
}

/** Endpoints are encrypted, so their start is compared here and not in Postgres. */
export function hasEndpoint({ endpoint }: Payment, { endpoint: start }: PaymentFilters): boolean {
  return !start || (endpoint !== null && new URL(endpoint).href.startsWith(new URL(start).href));
}

/** The filter under which `payment_terms` is likely to list the fewest payments. */
function narrowestTerm({
  metadata = {},
  to,
  network,
  ...given
}: PaymentFilters): [string, string] | undefined {
  const domain = given.domain ?? endpointDomain(given.endpoint) ?? undefined;
  const labels = Object.entries(metadata).map(([key, value]) => [`metadata[${key}]`, value]);
  return [...labels, ...Object.entries({ to, domain, network })].find(([, value]) => value !== undefined) as
    | [string, string]
    | undefined;
}

function searchStatement({ orgId, walletIds }: Scope, query: PaymentFilters & PageQuery): Sql {
  const { since, until, cursor, limit } = query;
  const term = narrowestTerm(query);
  const [time, id] = term ? [raw('t.created_at'), raw('t.id')] : [raw('p.created_at'), raw('p.id')];
  const listed = term
    ? sql`join payment_terms t on t.id = p.id and t.term = payment_term(${orgId}, ${term[0]}, ${term[1]})`
    : empty;
  return sql`
    ${SELECT_PAYMENTS} ${listed}
    where p.org_id = ${orgId} ${andAmong('p.wallet_id', walletIds)} ${andMatching(query)}
      ${since ? sql`and ${time} >= ${since}` : empty} ${until ? sql`and ${time} < ${until}` : empty}
      ${cursor ? sql`and (${time}, ${id}) < ((select created_at from payments where id = ${cursor}), ${cursor})` : empty}
    order by ${time} desc, ${id} desc limit ${limit + 1}`;
}

function search({ db }: Services, statement: Sql): Promise<PaymentRow[]> {
  return longRead<PaymentRow>(db, statement, { seconds: MAX_SEARCH_SECONDS, tooSlow: tooSlow() });
}

function tooSlow(): ApiError {
  return new ApiError(
    422,
    'search_too_slow',
    `This search took over ${MAX_SEARCH_SECONDS} s. Narrow it with since and until.`,
  );
}

/** Reads the payments to the endpoint's domain until a page of them has matched. */
async function searchByEndpoint(
  services: Services,
  scope: Scope,
  query: PaymentFilters & PageQuery,
): Promise<PaymentRow[]> {
  const found: PaymentRow[] = [];
  const giveUpAt = Date.now() + MAX_SEARCH_SECONDS * 1000;
  for (let { cursor } = query; Date.now() < giveUpAt; ) {
    const rows = await search(services, searchStatement(scope, { ...query, cursor, limit: SCAN_ROWS - 1 }));
    found.push(...rows.filter((row) => hasEndpoint(presentPayment(services, row), query)));
    if (found.length > query.limit || rows.length < SCAN_ROWS) return found.slice(0, query.limit + 1);
    cursor = rows.at(-1)?.id;
  }
  throw tooSlow();
}

/** One page of payments, newest first. */
async function findPayments(
  services: Services,
  scope: Scope,
  query: PaymentFilters & PageQuery,
): Promise<Page<Payment>> {
  const present = (row: PaymentRow): Payment => presentPayment(services, row);
  if (query.endpoint) return pageFrom(await searchByEndpoint(services, scope, query), query, present);
  const { since, until, q, outcome, failure_code, team, parent_id } = query;
  if (since || until || q || outcome || failure_code || team || parent_id || narrowestTerm(query))
    return pageFrom(await search(services, searchStatement(scope, query)), query, present);
  const owner = scope.walletIds
    ? andAmong('p.wallet_id', scope.walletIds)
    : andEqual('p.org_id', scope.orgId);
  const select = sql`${SELECT_PAYMENTS} where true ${owner} ${andMatching(query)}`;
  return readPage(services.db, { select, id: 'p.id', query, present });
}

export const paymentListRoute: Route = route({
  method: 'get',
  path: '/v1/payments',
  name: 'payments.list',
  summary: 'List or search payments',
  access: 'agent',
  query: listPayments,
  answer: pageOf(payment),
  async handle(call) {
    const { services, caller, query } = call;
    const walletIds = await listedWalletIds(call, query.agent_id);
    return findPayments(services, { orgId: caller.orgId, walletIds }, query);
  },
});
