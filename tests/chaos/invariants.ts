import { decodeTime } from 'ulid';
import { usdc } from '../../src/contracts/amount.js';
import { TAG_LENGTH } from '../../src/contracts/ids.js';
import type { Evidence } from './evidence.js';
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

function* overspending({ wallets, payments, escrows }: Evidence) {
  for (const { id, budget, chainSpend } of wallets) {
    const spent = total([...payments, ...escrows].filter((spend) => spend.wallet_id === id && paid(spend)));
    if (spent > budget || chainSpend > budget)
      yield `${id} spent ${spent} (${chainSpend} on the chain) of ${budget}`;
  }
}

function* doublePayment({ balances, treasury, payments, transfers }: Evidence) {
  const transferred = (kind) =>
    total(transfers.filter((transfer) => transfer.kind === kind && transfer.status === 'confirmed'));
  for (const [owner, balance] of Object.entries(balances)) {
    const due =
      owner === treasury
        ? TREASURY - transferred('funding') + transferred('withdrawal')
        : total(payments.filter((payment) => payment.to === owner && paid(payment)));
    if (balance !== due) yield `${owner} holds ${balance} and should hold ${due}`;
  }
}

/** The objects that exist, by the request that made them. One whose answer was lost shares its id's tag with the repeat. */
function byRequest({ accepted, payments, escrows, transfers }: Evidence) {
  const requests = new Map(accepted.map(({ id, request }) => [id.slice(-TAG_LENGTH), request]));
  const made = new Map();
  for (const object of [...payments, ...escrows, ...transfers]) {
    const request = requests.get(object.id.slice(-TAG_LENGTH));
    made.set(request, [...(made.get(request) ?? []), object]);
  }
  return made;
}

/** A request makes one object. If a restore forgot its key, it may have made others, of which one at most moved money. */
function* doubleRequest(evidence: Evidence) {
  const wasForgotten = ({ id }) => isForgotten(evidence, decodeTime(id.slice(-26)), REQUEST_MS);
  for (const [request, objects] of byRequest(evidence)) {
    if (!request || objects.length === 1) continue;
    if (objects.filter(moved).length > 1 || objects.filter((object) => !wasForgotten(object)).length > 1)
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
  for (const { id } of byRequest(evidence).get(undefined) ?? [])
    yield `${id} exists, and no request was answered with it`;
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
  const finalTypes = Object.values(FINAL_EVENTS).flat();
  const endings = new Map();
  for (const { type, subject } of events) {
    if (finalTypes.includes(type)) endings.set(subject, [...(endings.get(subject) ?? []), type]);
  }
  for (const { id, status } of [...payments, ...escrows]) {
    const types = endings.get(id) ?? [];
    if (types.length !== 1 || !FINAL_EVENTS[status]?.includes(types[0]))
      yield `${id} is ${status}, with the events [${types}]`;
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
  doubleRequest,
  paidAfterStop,
  lostRequest,
  lostEvent,
  disorder,
  stuckWorkflow: ({ workflows }: Evidence) => workflows,
  crash: ({ crashes }: Evidence) => crashes,
  audit: ({ audit }: Evidence) => (audit.isClean ? [] : [audit.output]),
};

/** The invariants that the evidence breaks, each with its first few instances. */
export function brokenInvariants(evidence: Evidence): Record<string, string[]> {
  const found = Object.entries(INVARIANTS).map(([name, check]) => [name, [...check(evidence)].slice(0, 10)]);
  return Object.fromEntries(found.filter(([, instances]) => instances.length > 0));
}
