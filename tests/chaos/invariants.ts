import { usdc } from '../../src/contracts/amount.js';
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

function* overspending({ wallets, payments, escrows }: Evidence) {
  for (const { id, budget, chainSpend } of wallets) {
    const spent = total([...payments, ...escrows].filter((spend) => spend.wallet_id === id && paid(spend)));
    if (spent > budget || chainSpend > budget)
      yield `${id} spent ${spent} (${chainSpend} on the chain) of ${budget}`;
  }
}

function* doublePayment({ balances, treasury, payments, transfers }: Evidence) {
  const moved = (kind) =>
    total(transfers.filter((transfer) => transfer.kind === kind && transfer.status === 'confirmed'));
  for (const [owner, balance] of Object.entries(balances)) {
    const due =
      owner === treasury
        ? TREASURY - moved('funding') + moved('withdrawal')
        : total(payments.filter((payment) => payment.to === owner && paid(payment)));
    if (balance !== due) yield `${owner} holds ${balance} and should hold ${due}`;
  }
}

function* lostRequest({ accepted, payments, escrows, transfers }: Evidence) {
  const statuses = new Map([...payments, ...escrows, ...transfers].map(({ id, status }) => [id, status]));
  for (const id of accepted) {
    const status = statuses.get(id);
    if (!(status in FINAL_EVENTS) && status !== 'confirmed') yield `${id} is ${status ?? 'missing'}`;
    statuses.delete(id);
  }
  for (const id of statuses.keys()) yield `${id} exists, and no request was answered with it`;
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

function* disorder({ arrivals }: Evidence) {
  for (const [index, arrived] of arrivals.entries()) {
    const highest = new Map();
    for (const { agent_id, sequence } of arrived.filter(({ agent_id }) => agent_id)) {
      const last = highest.get(agent_id) ?? 0;
      if (sequence > last + 1) yield `receiver ${index} got ${sequence} of ${agent_id} after ${last}`;
      highest.set(agent_id, Math.max(last, sequence));
    }
  }
}

const INVARIANTS = {
  overspending,
  doublePayment,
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
