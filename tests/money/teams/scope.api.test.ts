import { Purser } from '../../../clients/typescript/src/client.js';
import { readDocument } from '../../server/openapi-check.js';
import { apiClient } from '../../support/api.js';
import { newOrg } from '../../support/org.js';
import { subscribe } from '../../support/receiver.js';
import { startX402Seller } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';

const org = await newOrg(shared);
const { operations } = await readDocument(shared.apiUrl);
const [hooks, seller] = await Promise.all([subscribe(org), startX402Seller(shared)]);
afterAll(() => Promise.all([hooks.close(), seller.close()]));

/** A team with an object of each kind, by the part of a path that comes before its id. */
async function populate(name: string) {
  const teams = await org.post('/v1/teams', { name, monthly_budget: '1000', budget_thresholds: [1] });
  const [wallets, peer] = await Promise.all([
    org.newWallet({
      team: name,
      agent_id: `${name}-agent`,
      ledger: 'compact',
      policy: { name, approval_threshold: '20' },
    }),
    org.newWallet({ team: name, agent_id: `${name}-peer` }),
  ]);
  const { agent_id } = wallets;
  const agent = await org.asAgent(wallets);
  const escrows = await org.post('/v1/escrows', {
    agent_id: peer.agent_id,
    to_agent_id: agent_id,
    amount: '11',
    timeout_seconds: 3600,
  });
  await org.post(`/v1/escrows/${escrows.id}/dispute`, { reason: name });
  await org.post('/v1/pay', { agent_id, endpoint: `${seller.url}?${name}` });
  return {
    teams,
    wallets,
    peer,
    escrows,
    policies: { id: wallets.policy_id },
    payments: (await org.pay(wallets, '25', { memo: name, metadata: { of: name } })).payment,
    'payment-batches': await org.post('/v1/payment-batches', {
      agent_id,
      payments: [{ to: org.payee, amount: '1.234567' }],
    }),
    sessions: await org.post('/v1/sessions', { agent_id, budget: '5', ttl_seconds: 600 }),
    exports: await agent.post('/v1/exports', { format: 'csv' }),
    keys: await agent.get('/v1/keys/current'),
    events: (await org.all(`/v1/events?agent_id=${agent_id}`))[0],
  };
}

const [own, other] = [await populate('crimson'), await populate('violet')];
const callers = {
  approver: await org.post('/v1/keys', { role: 'approver', teams: ['crimson'] }),
  viewer: await org.post('/v1/keys', { role: 'viewer', teams: ['crimson'] }),
  agent: await org.post('/v1/keys', { role: 'agent', agent_id: own.wallets.agent_id }),
};
const FILTERS = {
  agent_id: other.wallets.agent_id,
  team: 'violet',
  q: 'viol',
  parent_id: other.payments.id,
  scope: 'org',
  group_by: 'team,agent',
};
const traces = new RegExp(
  ['violet', other.wallets.address, ...Object.values(other).map(({ id }) => id)].join('|'),
);

/** The operation aimed at the other team: by its path, with each filter, and by its body. */
function requestsOf({ path, parameters = [], requestBody }) {
  const target = other[path.split('/')[2]];
  const url = path.replace(/\{\w+\}/, target?.id ?? 'none');
  const example = requestBody?.content['application/json']?.example;
  const body = example?.agent_id ? { ...example, agent_id: other.wallets.agent_id } : example;
  const queries = parameters.flatMap(({ name, in: place }) =>
    place === 'query' && name in FILTERS ? `?${name}=${FILTERS[name]}` : [],
  );
  return ['', ...queries].map((query) => ({
    url: url + query,
    body,
    mustRefuse: url !== path || body !== example,
    lacksTarget: url !== path && !target,
  }));
}

test.each(Object.keys(callers))(
  'by no route does the %s of one team see or change anything of another',
  async (role) => {
    const client = apiClient(shared.apiUrl, callers[role].key);
    const faults = [];

    for (const operation of operations.filter(
      ({ security, path }) => security[0]?.bearer && /^\/(v1|api)\/(?!events\/stream|sign-in)/.test(path),
    )) {
      for (const { url, body, mustRefuse, lacksTarget } of requestsOf(operation)) {
        const { status, text } = await client.send(operation.method, url, body);
        // A route that lets the caller in needs an object of its kind in `populate`.
        const refusals = lacksTarget ? [403] : [403, 404];
        if (
          (mustRefuse && !refusals.includes(status)) ||
          (status < 400 && traces.test(text)) ||
          status >= 500
        )
          faults.push(`${operation.method} ${url}: ${status} ${text.slice(0, 200)}`);
      }
    }

    expect(faults).toEqual([]);
    expect((await org.get(`/v1/payments/${other.payments.id}`)).status).toBe('awaiting_approval');
    expect((await org.get(`/v1/wallets/${other.wallets.id}`)).status).toBe('active');
    expect((await client.get(`/v1/payments/${own.payments.id}`)).memo).toBe('crimson');
  },
);

test("a team's stream, overview and report hold its own alone, and it decides its own", async () => {
  const { key } = callers.approver;
  const client = apiClient(shared.apiUrl, key);
  const last_event_id = (await client.all('/v1/events')).at(-1).id;
  await org.post(`/v1/payments/${other.payments.id}/reject`);
  await client.post(`/v1/payments/${own.payments.id}/approve`);

  const seen = [];
  for await (const event of new Purser({ baseUrl: shared.apiUrl, apiKey: key }).events.stream({
    last_event_id,
  })) {
    seen.push(event);
    if (event.type === 'payment.settled' && event.data.id === own.payments.id) break;
  }

  expect(JSON.stringify(seen)).not.toMatch(traces);
  expect((await client.get('/v1/reports/spend')).total).toBe(
    (await org.get('/v1/reports/spend?team=crimson')).total,
  );
  expect((await client.get('/v1/overview')).totals.spent).toBe((await client.get('/v1/reports/spend')).total);
});

test('teams on an admin are refused', async () => {
  for (const [path, fields] of [
    ['/v1/keys', {}],
    ['/v1/members', { email: 'ana@example.com' }],
  ])
    expect(
      (await org.send('POST', path, { role: 'admin', teams: ['crimson'], ...fields })).body.error.field,
    ).toBe('teams');
});
