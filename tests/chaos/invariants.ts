import { decodeTime } from 'ulid';
import { usdc } from '../../src/contracts/amount.js';
import { TAG_LENGTH } from '../../src/contracts/ids.js';
import { micro, statementProblems } from '../support/statements.js';
import type { Evidence } from './evidence.js';
import { holderOf, networkOfHolder } from './evidence.js';
import { TREASURY } from './world.js';

const FINAL_EVENTS = {
  settled: ['payment.settled'],
  blocked: ['payment.blocked', 'payment.rate_limited'],
  failed: ['payment.failed'],
  released: ['escrow.released'],
  refunded: ['escrow.refunded'],
};

const total = (items) => items.reduce((sum, { amount }) => sum + usdc(amount), 0n);
const paid = ({ status }) => status === 'settled' || status === 'released';
const moved = ({ status }) =>
  ['settled', 'locked', 'disputed', 'released', 'refunded', 'confirmed'].includes(status);

/** An id is made this long at most before its row is committed. */
const REQUEST_MS = 10_000;

/** Whether something that happened at a time, and was stored up to `lagMs` later, fell between a backup and its restore. */
function isForgotten({ forgotten }: Evidence, at: number, lagMs = 0) {
  return forgotten.some(({ from, to }) => at + lagMs >= from && at <= to);
}

export const lostIn = (gaps) => -gaps.reduce((sum, { amount }) => sum + micro(amount), 0n);

function* overspending({ wallets, payments, escrows, team }: Evidence) {
  let byTeam = 0n;
  for (const { id, budget, chainSpend, gaps } of wallets) {
    const spent =
      lostIn(gaps) +
      total(
        [...payments, ...escrows]
          .filter((spend) => spend.wallet_id === id && paid(spend))
          .map(({ amount, released_amount }) => ({ amount: released_amount ?? amount })),
      );
    if (team?.wallets.includes(id)) byTeam += spent;
    if (spent > budget || chainSpend > budget)
      yield `${id} spent ${spent} (${chainSpend} on the chain) of ${budget}`;
  }
  if (byTeam > team?.budget) yield `the team spent ${byTeam} of ${team.budget}`;
}

/** What an address holds before any payment to it: nothing, unless it is a treasury. */
function ownFunds({ treasuries, transfers }: Evidence, owner: string) {
  const network = treasuries[owner];
  const transferred = (kind) =>
    total(
      transfers.filter((one) => one.kind === kind && one.network === network && one.status === 'confirmed'),
    );
  return network ? TREASURY - transferred('funding') + transferred('withdrawal') : 0n;
}

/** No payee or treasury holds more than one payment for each request, whether the books still have that or a restore erased it. */
function* doublePayment(evidence: Evidence) {
  const { balances, payments, erased } = evidence;
  // The ids that one request makes, or one item of a batch, end alike.
  const once = [
    ...new Map(
      [...erased, ...payments.filter(paid)].map((payment) => [payment.id.slice(-TAG_LENGTH), payment]),
    ).values(),
  ];
  for (const [owner, balance] of Object.entries(balances)) {
    const asked = ownFunds(evidence, owner) + total(once.filter((payment) => holderOf(payment) === owner));
    if (balance > asked) yield `${owner} holds ${balance}, and its requests come to ${asked}`;
  }
}

/** Payees hold what the books have settled to them, and together just as much more as the books have in gaps. */
function* unbooked(evidence: Evidence) {
  const { balances, payments, wallets, forgotten } = evidence;
  const excess = { solana: 0n, base: 0n, tempo: 0n };
  for (const [owner, balance] of Object.entries(balances)) {
    const due =
      ownFunds(evidence, owner) +
      total(payments.filter((payment) => holderOf(payment) === owner && paid(payment)));
    if (balance < due) yield `${owner} holds ${balance} and should hold ${due}`;
    else excess[networkOfHolder(owner)] += balance - due;
  }
  for (const [network, amount] of Object.entries(excess)) {
    const gaps = wallets.flatMap((wallet) => wallet.gaps).filter((gap) => gap.network === network);
    const allowed = forgotten.length > 0 ? lostIn(gaps) : 0n;
    if (amount !== allowed) yield `payees on ${network} hold ${amount} too much, and gaps explain ${allowed}`;
  }
}

/** What Purser bought from itself it has also sold, unless a restore forgot the sale. */
function* lostSale(evidence: Evidence) {
  const { sales, shops, payments, balances } = evidence;
  const sold = new Set(sales.filter(paid).map(({ signature }) => signature));
  for (const { id, to, signature, settled_at, created_at } of payments.filter(paid)) {
    const lagMs = Date.parse(settled_at) - Date.parse(created_at) + REQUEST_MS;
    if (shops.includes(to) && !sold.has(signature) && !isForgotten(evidence, Date.parse(created_at), lagMs))
      yield `${id} paid for no sale`;
  }
  for (const { id, status } of sales) if (!['settled', 'failed'].includes(status)) yield `${id} is ${status}`;
  for (const shop of shops) {
    const earned = total(sales.filter((sale) => sale.pay_to === shop && paid(sale)));
    if (earned > balances[shop]) yield `${shop} has sold for ${earned}, and holds ${balances[shop]}`;
  }
}

const UNPAID_IN_A_ROW = 10;

/** A seller that is no longer paid keeps every other invariant, and leaves its rail untried for the rest of the run. */
function* stalledSeller({ payments }: Evidence) {
  const isUnpaid = ({ failure }) => ['not_collected', 'in_doubt'].includes(failure?.code);
  const calls = payments.filter((payment) => payment.endpoint && (paid(payment) || isUnpaid(payment)));
  const sellerOf = ({ endpoint }) => new URL(endpoint).origin;
  for (const seller of new Set(calls.map(sellerOf))) {
    // Payments are listed newest first.
    const last = calls.filter((call) => sellerOf(call) === seller).slice(0, UNPAID_IN_A_ROW);
    if (last.filter(isUnpaid).length === UNPAID_IN_A_ROW)
      yield `${seller} was paid for none of its last ${UNPAID_IN_A_ROW} calls, such as ${last[0].id}`;
  }
}

function* wrongStatement({ statements }: Evidence) {
  for (const statement of statements) {
    const { query, closing_balance, held } = statement;
    for (const problem of statementProblems(statement)) yield `${query}: ${problem}`;
    if (micro(closing_balance) !== held)
      yield `${query} closes at ${closing_balance}, and the chains hold ${held}`;
  }
}

function* unproven({ hasSolana, payments, proofs }: Evidence) {
  if (!hasSolana) return;
  yield* proofs.problems;
  for (const { id, status, record_address, ledger_entry } of payments)
    if (status === 'settled' && !record_address && !ledger_entry)
      yield `${id} has neither a record nor an entry`;
}

/** The objects that exist, by the request that made them. One whose answer was lost shares its id's tag with the repeat. */
function byRequest({ accepted, payments, escrows, transfers }: Evidence) {
  const requests = new Map(accepted.map(({ id, request }) => [id.slice(-TAG_LENGTH), request]));
  const memos = new Set(accepted.map(({ request }) => request));
  const made = new Map();
  for (const object of [...payments, ...escrows, ...transfers]) {
    const inBatch = object.batch_id && memos.has(object.memo) ? object.memo : undefined;
    const request = inBatch ?? requests.get(object.id.slice(-TAG_LENGTH));
    if (!made.has(request)) made.set(request, []);
    made.get(request).push(object);
  }
  return made;
}

/**
 * A request makes one object. It may have made others if a restore forgot its key, or, through the proxy, after one that
 * ended unpaid. One of them at most moved money.
 */
function* doubleRequest(evidence: Evidence) {
  const wasForgotten = ({ id }) => isForgotten(evidence, decodeTime(id.slice(-26)), REQUEST_MS);
  for (const [request, objects] of byRequest(evidence)) {
    if (!request || objects.length === 1) continue;
    const earlier = objects
      .filter((object) => !wasForgotten(object))
      .sort((one, other) => one.id.localeCompare(other.id))
      .slice(0, -1);
    const isRepeated = earlier.some((object) => moved(object) || !request.endsWith('/proxy'));
    if (objects.filter(moved).length > 1 || isRepeated)
      yield `${request} made ${objects.map(({ id, status }) => `${id} (${status})`).join(' and ')}`;
  }
}

/** A restore loses a request that never reached the chain. The balances and the audit show that it did not. */
function* lostRequest(evidence: Evidence) {
  const { accepted, payments, escrows, transfers } = evidence;
  const statuses = new Map([...payments, ...escrows, ...transfers].map(({ id, status }) => [id, status]));
  for (const { id, at } of accepted) {
    if (!statuses.has(id) && !isForgotten(evidence, at)) yield `${id} is missing`;
  }
  for (const [id, status] of statuses) {
    if (!(status in FINAL_EVENTS) && status !== 'confirmed') yield `${id} is ${status}`;
  }
  for (const object of byRequest(evidence).get(undefined) ?? [])
    if (!isRefill(evidence, object)) yield `${object.id} exists, and no request was answered with it`;
}

const isRefill = ({ refills }: Evidence, { kind, wallet_id }) =>
  kind === 'funding' && refills?.wallets.includes(wallet_id);

function* refillPastLimit(evidence: Evidence) {
  const unasked = (byRequest(evidence).get(undefined) ?? []).filter(
    (object) => isRefill(evidence, object) && moved(object),
  );
  for (const id of evidence.refills?.wallets ?? []) {
    const sum = total(unasked.filter(({ wallet_id }) => wallet_id === id));
    if (sum === 0n || sum > evidence.refills.limit)
      yield `${id} was refilled with ${sum} of ${evidence.refills.limit}`;
  }
}

/** Each request asks for the whole price. */
function* doubleRefund(evidence: Evidence) {
  const refunded = new Set();
  for (const [request, objects] of byRequest(evidence)) {
    const [sale] = /sale_\w+(?=\/refund)/.exec(request) ?? [];
    if (!sale || !objects.some(moved)) continue;
    if (refunded.has(sale)) yield `${sale} was refunded twice`;
    refunded.add(sale);
  }
}

/** A restore forgets cancellations and revocations. What it forgets of a rejection must still not be paid. */
function* paidAfterStop(evidence: Evidence) {
  const paidIds = new Set([...evidence.payments, ...evidence.escrows].filter(moved).map(({ id }) => id));
  for (const { id, how, at } of evidence.stops) {
    if (paidIds.has(id) && (how === 'rejected' || !isForgotten(evidence, at)))
      yield `${id} was ${how}, and is paid`;
  }
}

function* lostEvent({ events, arrivals, payments, escrows }: Evidence) {
  const finalTypes = [...Object.values(FINAL_EVENTS).flat(), 'payment.reversed'];
  const endings = new Map();
  for (const { type, subject } of events) {
    if (finalTypes.includes(type)) endings.set(subject, [...(endings.get(subject) ?? []), type]);
  }
  for (const { id, status, failure } of [...payments, ...escrows]) {
    const types = endings.get(id) ?? [];
    // Events are listed newest first.
    const allowed =
      failure?.code === 'reversed' ? ['payment.reversed,payment.settled'] : FINAL_EVENTS[status];
    if (!allowed?.includes(types.join())) yield `${id} is ${status}, with the events [${types}]`;
  }
  for (const [index, arrived] of arrivals.entries()) {
    const ids = new Set(arrived.map(({ id }) => id));
    for (const { id, type } of events) {
      // The treasury was filled before the receivers were registered.
      if (!ids.has(id) && type !== 'org.deposit_confirmed') yield `${id} never reached receiver ${index}`;
    }
  }
}

/** After a restore, the sequences of the events that it forgot are given again. */
function* disorder(evidence: Evidence) {
  const logged = new Set(evidence.events.map(({ id }) => id));
  const counts = ({ id, agent_id, at }) => agent_id && (logged.has(id) || !isForgotten(evidence, at));
  for (const [index, arrived] of evidence.arrivals.entries()) {
    const highest = new Map();
    for (const { agent_id, sequence } of arrived.filter(counts)) {
      const last = highest.get(agent_id) ?? 0;
      if (sequence > last + 1) yield `receiver ${index} got ${sequence} of ${agent_id} after ${last}`;
      highest.set(agent_id, Math.max(last, sequence));
    }
  }
}

const INVARIANTS = {
  overspending,
  doublePayment,
  unbooked,
  doubleRequest,
  doubleRefund,
  refillPastLimit,
  paidAfterStop,
  lostRequest,
  lostEvent,
  disorder,
  lostSale,
  stalledSeller,
  wrongStatement,
  unproven,
  stuckWorkflow: ({ workflows }: Evidence) => workflows,
  crash: ({ crashes }: Evidence) => crashes,
  audit: ({ audit }: Evidence) => (audit.isClean ? [] : [audit.output]),
};

/** The invariants that the evidence breaks, each with its first few instances. */
export function brokenInvariants(evidence: Evidence): Record<string, string[]> {
  const found = Object.entries(INVARIANTS).map(([name, check]) => [name, [...check(evidence)].slice(0, 10)]);
  return Object.fromEntries(found.filter(([, instances]) => instances.length > 0));
}
