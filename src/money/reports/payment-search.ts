import { type Page, type PageQuery, pageOf } from '../../contracts/schemas/list.js';
import { listPayments, type Payment, type PaymentFilters, payment } from '../../contracts/schemas/payment.js';
import { empty, join, raw, type Sql, sql } from '../../platform/db/database.js';
import { andEqual, containing, pageFrom, readPage } from '../../platform/db/page.js';
import { ApiError, describeError } from '../../platform/errors.js';
import { type PaymentRow, SELECT_PAYMENTS } from '../../store/spends.js';
import { listedWalletId } from '../orgs/wallet-access.js';
import { endpointDomain } from '../paying/spends/create.js';
import { presentPayment } from '../paying/spends/present.js';
import { IS_UNDELIVERED } from '../policy/obstacles.js';
import { type Route, route, type Services } from '../services.js';

const MAX_SEARCH_SECONDS = 10;
const SCAN_ROWS = 500;

interface Scope {
  orgId: string;
  walletId: string | null | undefined;
}

/** The index of memos does work for every three characters, and these few of a random text narrow it enough. */
const TELLING_CHARACTERS = 8;

function matchingText(q: string): Sql {
  const isId = /^(pay|bat|esc)_\w{26}$/.test(q);
  if (!isId && !/^\w{64,}$/.test(q)) return sql`p.memo ilike ${containing(q)}`;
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
}: PaymentFilters): Sql {
  return join(
    [
      andEqual('p.status', status),
      andEqual('p.payee', to),
      andEqual('s.domain', domain),
      andEqual('s.network', network),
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

function searchStatement({ orgId, walletId }: Scope, query: PaymentFilters & PageQuery): Sql {
  const { since, until, cursor, limit } = query;
  const term = narrowestTerm(query);
  const [time, id] = term ? [raw('t.created_at'), raw('t.id')] : [raw('p.created_at'), raw('p.id')];
  const listed = term
    ? sql`join payment_terms t on t.id = p.id and t.term = payment_term(${orgId}, ${term[0]}, ${term[1]})`
    : empty;
  return sql`
    ${SELECT_PAYMENTS} ${listed}
    where p.org_id = ${orgId} ${andEqual('p.wallet_id', walletId)} ${andMatching(query)}
      ${since ? sql`and ${time} >= ${since}` : empty} ${until ? sql`and ${time} < ${until}` : empty}
      ${cursor ? sql`and (${time}, ${id}) < ((select created_at from payments where id = ${cursor}), ${cursor})` : empty}
    order by ${time} desc, ${id} desc limit ${limit + 1}`;
}

async function search({ db }: Services, statement: Sql): Promise<PaymentRow[]> {
  try {
    return await db.transaction(async (tx) => {
      // The best plan depends on how common the values are.
      tx.write(sql`
        select set_config('plan_cache_mode', 'force_custom_plan', true),
          set_config('statement_timeout', ${`${MAX_SEARCH_SECONDS}s`}, true)`);
      return tx.rows<PaymentRow>(statement);
    });
  } catch (error) {
    if (!describeError(error).includes('statement timeout')) throw error;
    throw tooSlow();
  }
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
  if (query.since || query.until || query.q || query.outcome || narrowestTerm(query))
    return pageFrom(await search(services, searchStatement(scope, query)), query, present);
  const owner = scope.walletId ? sql`p.wallet_id = ${scope.walletId}` : sql`p.org_id = ${scope.orgId}`;
  const select = sql`${SELECT_PAYMENTS} where ${owner} ${andMatching(query)}`;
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
    const walletId = await listedWalletId(call, query.agent_id);
    return findPayments(services, { orgId: caller.orgId, walletId }, query);
  },
});
