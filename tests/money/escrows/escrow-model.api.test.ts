import fc from 'fast-check';
import { reachChain } from '../../../cli/chain.js';
import { readSettings } from '../../../cli/settings.js';
import { usdc } from '../../../src/contracts/amount.js';
import { chainOf } from '../../support/chain.js';
import { PROOF, PROOF_HASH } from '../../support/escrow.js';
import { newOrg, withDatabase } from '../../support/org.js';
import { runAudit } from '../../support/product/money.js';
import { solanaAuditor } from '../../support/product/networks.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';

const SEED = 5;
const AGENTS = 3;
const [FUNDS, LIMIT, THRESHOLD, BUDGET] = [40, 9, 6, 45];
const chain = chainOf(shared);

const steps = fc.sample(
  fc.record({
    kind: fc.constantFrom(
      ...['pay', 'pay', 'escrow', 'escrow', 'escrow', 'approve', 'approve', 'reject'],
      ...['release', 'dispute', 'dispute', 'resolve', 'resolve', 'freeze', 'unfreeze', 'unfreeze'],
    ),
    agent: fc.nat(AGENTS - 1),
    amount: fc.integer({ min: 1, max: LIMIT + 1 }),
    pick: fc.nat(1000),
  }),
  { seed: SEED, numRuns: 120, unbiased: true },
);

/** What Purser should do, in whole USDC. Each step asks Purser and expects the model's status. */
function modelOf(org, wallets) {
  const agents = wallets.map((wallet) => ({
    ...wallet,
    balance: FUNDS,
    spent: 0,
    reserved: 0,
    isFrozen: false,
  }));
  const spends = [];
  const seen = new Set();

  async function send(spend, path, body) {
    const { body: answer } = await org.send('POST', path, body);
    const { id, status } = answer.error?.payment ?? answer.error?.escrow ?? answer;
    expect({ path, status }).toEqual({ path, status: spend.status });
    spend.id = id;
    seen.add(`${spend.collection} ${status}`);
  }

  function charge(spend) {
    spend.from.balance -= spend.amount;
    spend.from.spent += spend.amount;
    return spend.collection === 'payments' ? 'settled' : 'locked';
  }

  function admit(spend) {
    const { from, amount } = spend;
    if (from.isFrozen || amount > LIMIT || from.spent + from.reserved + amount > BUDGET) return 'blocked';
    if (amount > from.balance - from.reserved) return 'failed';
    if (amount < THRESHOLD) return charge(spend);
    from.reserved += amount;
    return 'awaiting_approval';
  }

  function open(collection, { agent, amount }, fields) {
    const spend = { collection, amount, from: agents[agent], to: agents[(agent + 1) % AGENTS] };
    spend.status = admit(spend);
    spends.push(spend);
    return send(spend, `/v1/${collection}`, { agent_id: spend.from.id, amount, ...fields(spend) });
  }

  function decide(spend, isApproved) {
    spend.from.reserved -= spend.amount;
    return isApproved && !spend.from.isFrozen ? charge(spend) : 'blocked';
  }

  function close(spend, outcome) {
    (outcome === 'release' ? spend.to : spend.from).balance += spend.amount;
    if (outcome === 'refund') spend.from.spent -= spend.amount;
    return outcome === 'release' ? 'released' : 'refunded';
  }

  async function act({ kind, pick }, status, change, body = {}) {
    const candidates = spends.filter((spend) => spend.status === status);
    const spend = candidates[pick % candidates.length];
    if (!spend) return;
    spend.status = change(spend);
    await send(spend, `/v1/${spend.collection}/${spend.id}/${kind}`, body);
  }

  function setFrozen({ kind, agent }) {
    agents[agent].isFrozen = kind === 'freeze';
    return org.post(`/v1/wallets/${agents[agent].id}/${kind}`);
  }

  const take = {
    pay: (step) => open('payments', step, () => ({ to: org.payee })),
    escrow: (step) =>
      open('escrows', step, ({ to }) => ({
        to_agent_id: to.id,
        timeout_seconds: 3600,
        proof_hash: PROOF_HASH,
      })),
    approve: (step) => act(step, 'awaiting_approval', (spend) => decide(spend, true)),
    reject: (step) => act(step, 'awaiting_approval', (spend) => decide(spend, false)),
    release: (step) =>
      act(step, 'locked', (spend) => close(spend, 'release'), step.pick % 2 ? { proof: PROOF } : {}),
    dispute: (step) => act(step, 'locked', () => 'disputed', { reason: 'Late' }),
    resolve(step) {
      const outcome = step.pick % 2 ? 'release' : 'refund';
      return act(step, 'disputed', (spend) => close(spend, outcome), { outcome });
    },
    freeze: setFrozen,
    unfreeze: setFrozen,
  };
  return { agents, spends, seen, take: (step) => take[step.kind](step) };
}

async function usdcInVaults(org) {
  const open = (await org.all('/v1/escrows')).filter(({ status }) => ['locked', 'disputed'].includes(status));
  let total = 0n;
  for (const { address } of open) {
    const { value } = await chain.connection.getTokenAccountBalance((await chain.entry(address)).vault);
    total += BigInt(value.amount);
  }
  return total;
}

test('random payments, escrows, approvals and freezes conserve USDC, and no audit meanwhile or after finds a difference', async () => {
  const org = await newOrg(shared);
  const policy = {
    per_payment_limit: LIMIT,
    approval_threshold: THRESHOLD,
    daily_budget: BUDGET,
    high_value_threshold: 0,
  };
  const wallets = await Promise.all(
    Array.from({ length: AGENTS }, () => org.newWallet({ policy, funds: String(FUNDS) })),
  );
  const model = modelOf(org, wallets);

  await withDatabase(shared, async (db) => {
    const chain = await reachChain(db, readSettings(shared.env));
    const sources = { db, auditors: [solanaAuditor({ db, chain })] };
    const audit = () => runAudit(sources, { orgId: org.id, lagMs: 0 });
    for (const [index, step] of steps.entries()) {
      const [, live] = await Promise.all([model.take(step), index % 5 === 0 && audit()]);
      if (live) expect(live.differences).toEqual([]);
    }

    const last = await eventually(async () => {
      const report = await audit();
      return report.in_flight.wallet + report.in_flight.treasury === 0 && report;
    });
    expect(last.differences).toEqual([]);
    expect(last.checked.payment + last.checked.escrow).toBe(model.spends.length);
  });

  let total = (await chain.balance(org.payee)) + (await usdcInVaults(org));
  for (const { id, address, balance, reserved, spent } of model.agents) {
    const expected = { balance: `${balance}.00`, reserved: `${reserved}.00`, daily_spend: `${spent}.00` };
    expect(await org.get(`/v1/wallets/${id}`)).toMatchObject(expected);
    expect(await chain.balance(address)).toBe(usdc(expected.balance));
    total += await chain.balance(address);
  }
  expect(total).toBe(usdc(String(AGENTS * FUNDS)));
  expect([...model.seen]).toEqual(
    expect.arrayContaining([
      ...['settled', 'blocked', 'awaiting_approval'].map((status) => `payments ${status}`),
      ...['blocked', 'awaiting_approval', 'disputed', 'released', 'refunded'].map(
        (status) => `escrows ${status}`,
      ),
    ]),
  );
});
