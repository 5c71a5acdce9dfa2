import { setTimeout as sleep } from 'node:timers/promises';
import { escrowWorkflow } from '../../../clients/typescript/src/index.js';
import { usdc } from '../../../src/contracts/amount.js';
import { chainOf } from '../../support/chain.js';
import { runPurser } from '../../support/cli.js';
import { twoAgents } from '../../support/escrow.js';
import { newOrg } from '../../support/org.js';
import { startReceiver } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { withTemporal } from '../../support/temporal.js';
import { eventually } from '../../support/wait.js';

const chain = chainOf(shared);
const HASH = 'AB'.repeat(32);
const inTemporal = (work) => withTemporal(shared, work);

async function scene(policy?: object) {
  const org = await newOrg(shared);
  const agents = await twoAgents(org, policy);
  const [asSender, asReceiver] = await Promise.all([
    org.asAgent(agents.sender),
    org.asAgent(agents.receiver),
  ]);
  async function disputed(fields = {}) {
    return (await agents.act(await agents.lock(fields), 'dispute', { reason: 'Late' })).body;
  }
  const expectCleanAudit = () =>
    eventually(async () => {
      const { code, stdout } = await runPurser(['audit', '--org', org.id], shared.env);
      expect([code, stdout]).toEqual([0, expect.stringContaining('No differences')]);
      return true;
    });
  return { ...agents, org, asSender, asReceiver, disputed, expectCleanAudit };
}

const WAYS = {
  signals: async (workflow, name, body, hasActed) => {
    await workflow.signal(name, body);
    return eventually(hasActed);
  },
  Updates: (workflow, name, body) => workflow.executeUpdate(name, { args: [body] }),
};

test.each(Object.keys(WAYS))(
  'a plain Temporal client runs a whole dispute by %s, and everything agrees on its split',
  async (way) => {
    const { org, sender, receiver, lock, read, balances, expectCleanAudit } = await scene({
      daily_budget: '10',
      monthly_budget: '10',
    });
    const hooks = await Promise.all([startReceiver(), startReceiver()]);
    for (const [index, { agent_id }] of [sender, receiver].entries())
      await org.post('/v1/webhooks', {
        url: hooks[index].url,
        events: ['escrow.*'],
        format: 'standard',
        agent_id,
      });
    const escrow = await lock({ metadata: { order: '1042' } });
    const steps = [
      [
        'dispute',
        {
          reason: 'Half is missing',
          party: 'sender',
          evidence: [{ text: 'Pages 5 to 9' }],
          by: 'Sender bot',
        },
        1,
      ],
      [
        'evidence',
        { text: 'They were not ordered', url: 'https://files.example/a', sha256: HASH, party: 'receiver' },
        2,
      ],
      ['evidence', { text: 'They were', party: 'sender' }, 3],
      ['resolve', { outcome: 'split', amount: '6.5', reason: 'Both have a point', by: 'On call' }, 3],
    ];

    const ended = await inTemporal(async (client) => {
      let last;
      for (const [name, body, evidence] of steps)
        last = await WAYS[way](client.workflow.getHandle(escrow.workflow_id), name, body, async () => {
          const now = await read(escrow);
          return now.evidence.length === evidence && (name !== 'resolve' || now.status === 'released') && now;
        });
      await client.workflow.getHandle(escrow.workflow_id).result();
      const query = `WorkflowId = "${escrow.workflow_id}" AND (AgentId = "${receiver.agent_id}" OR ToAgentId = "${receiver.agent_id}")`;
      await eventually(async () => (await client.workflow.count(query)).count === 1);
      return last;
    });

    expect(ended).toEqual(await read(escrow));
    expect(ended).toMatchObject({
      status: 'released',
      amount: '10.00',
      released_amount: '6.50',
      refunded_amount: '3.50',
      metadata: { order: '1042' },
      resolution_reason: 'Both have a point',
      resolved_by: { type: 'signal', name: 'On call' },
      evidence: [
        { text: 'Pages 5 to 9', party: 'sender', added_by: { name: 'Sender bot' } },
        { url: 'https://files.example/a', sha256: HASH.toLowerCase(), party: 'receiver' },
        { text: 'They were' },
      ],
    });
    await eventually(() => hooks.every((hook) => hook.events().length === 5));
    const story = (hook) =>
      hook.events().map(({ type, data }) => `${type.slice(7)} ${data.status} ${data.evidence.length}`);
    const added = ['evidence_added disputed 2', 'evidence_added disputed 3'];
    expect(hooks.map(story)).toEqual([
      ['created locked 0', 'disputed disputed 1', ...added, 'released released 3'],
      ['incoming locked 0', 'incoming disputed 1', ...added, 'incoming released 3'],
    ]);
    expect(await balances()).toEqual(['93.50', '6.50']);
    expect([await chain.balance(sender.address), await chain.balance(receiver.address)]).toEqual([
      93_500_000n,
      6_500_000n,
    ]);
    const linesOf = async ({ agent_id }) =>
      (await org.get(`/v1/statement?agent_id=${agent_id}`)).lines
        .filter(({ id }) => id === escrow.id)
        .map(({ kind, amount }) => `${kind} ${amount}`);
    expect([await linesOf(sender), await linesOf(receiver)]).toEqual([
      ['escrow_locked -10.00', 'escrow_refunded 3.50'],
      ['escrow_received 6.50'],
    ]);
    expect([(await org.pay(sender, '3.51')).status, (await org.pay(sender, '3.5')).status]).toEqual([
      403, 200,
    ]);
    const log = (await org.all(`/v1/activity?subject_id=${escrow.id}`))
      .filter(({ actor }) => actor.type === 'signal')
      .reverse();
    expect(log.map(({ action }) => action)).toEqual(steps.map(([name]) => `escrows.${name}`));
    expect(log.at(-1)).toMatchObject({
      actor: { name: 'On call' },
      changes: { outcome: 'split', amount: '6.50' },
    });
    await expectCleanAudit();
  },
);

test("an Update fails with its route's code, and an unknown signal is turned down with the names that exist", async () => {
  const { disputed, act } = await scene();
  const escrow = await disputed();
  const cases = [
    ['release', {}, 409, 'escrow_disputed'],
    ['resolve', { outcome: 'split' }, 400, 'invalid_request'],
    ['resolve', { outcome: 'split', amount: '10' }, 400, 'invalid_request'],
    ['resolve', { outcome: 'split', amount: '0' }, 400, 'invalid_request'],
    ['resolve', { outcome: 'split', amount: '1,5' }, 400, 'invalid_request'],
    ['resolve', { outcome: 'release', amount: '1' }, 400, 'invalid_request'],
    ['concede', {}, 400, 'invalid_request'],
    ['evidence', { text: ' ' }, 400, 'invalid_request'],
    ['evidence', { text: 'a\0b' }, 400, 'invalid_request'],
    ['evidence', { text: 'x'.repeat(2001) }, 400, 'invalid_request'],
    ['evidence', { text: 'See', url: 'javascript:alert(1)' }, 400, 'invalid_request'],
    ['evidence', { text: 'See', link: 'https://files.example' }, 400, 'invalid_request'],
  ];

  await inTemporal(async (client) => {
    const workflow = client.workflow.getHandle(escrow.workflow_id);
    for (const [name, body, status, code] of cases) {
      const answer = await act(escrow, name, body);
      const failure = await escrowWorkflow(client, escrow.id)
        .update({ name, ...body })
        .catch(({ cause }) => cause);
      expect([name, body, answer.status, answer.body.error.code, failure.type]).toEqual([
        name,
        body,
        status,
        code,
        code,
      ]);
    }
    await workflow.signal('reslove', { outcome: 'refund' });
    await workflow.signal('concede', { side: 'sender' });
    expect((await workflow.query('status')).turned_down.slice(-2)).toMatchObject([
      { signal: 'reslove', code: 'unknown_signal', message: expect.stringContaining('resolve, concede') },
      {
        signal: 'concede',
        code: 'malformed',
        message: expect.stringContaining('"party": "sender" or "receiver"'),
      },
    ]);
  });
});

test('each side can give way for itself only, and the sender only in a dispute', async () => {
  const { lock, disputed, act, asSender, asReceiver, balances, expectCleanAudit } = await scene();
  const [locked, first, second] = await Promise.all([lock(), disputed(), disputed()]);

  const refusals = [
    await act(locked, 'concede', {}, asSender),
    await act(first, 'concede', { party: 'receiver' }, asSender),
  ];
  const endings = [
    await act(locked, 'concede', { reason: 'No time' }, asReceiver),
    await act(first, 'concede', {}, asSender),
    await act(second, 'concede', { party: 'receiver' }),
  ];

  expect(refusals.map(({ status, body }) => `${status} ${body.error.code}`)).toEqual([
    '409 escrow_not_disputed',
    '403 forbidden',
  ]);
  expect(endings.map(({ body }) => body)).toMatchObject([
    {
      status: 'refunded',
      conceded_by: 'receiver',
      resolution_reason: 'No time',
      released_amount: '0.00',
      refunded_amount: '10.00',
    },
    { status: 'released', conceded_by: 'sender', released_amount: '10.00', refunded_amount: '0.00' },
    { status: 'refunded', conceded_by: 'receiver' },
  ]);
  expect(await balances()).toEqual(['90.00', '10.00']);
  await expectCleanAudit();
});

test("one side's evidence cannot use up the other's room, and none is taken outside a dispute", async () => {
  const { lock, disputed, act, asSender, asReceiver } = await scene();
  const [locked, escrow] = await Promise.all([lock(), disputed()]);

  const answers = await Promise.all(
    Array.from({ length: 11 }, (_, index) => act(escrow, 'evidence', { text: `Point ${index}` }, asSender)),
  );
  const { body } = await act(escrow, 'evidence', { text: 'My side' }, asReceiver);

  expect(answers.flatMap((answer) => answer.body.error?.code ?? [])).toEqual(['too_much_evidence']);
  expect(body.evidence.map(({ party }) => party)).toEqual([...Array(10).fill('sender'), 'receiver']);
  expect((await act(locked, 'evidence', { text: 'Early' })).body.error.code).toBe('escrow_not_disputed');
});

test('splits, concessions, releases and the deadline that race under a flood of signals end each escrow once', async () => {
  const { lock, act, reaches, eventsOf, sender, receiver, balances, expectCleanAudit } = await scene();
  const actions = [
    ['dispute', { reason: 'Late' }],
    ['resolve', { outcome: 'split', amount: '0.25' }],
    ['concede', { party: 'receiver' }],
    ['release', {}],
    ['concede', { party: 'sender' }],
  ];

  const ended = await inTemporal((client) =>
    Promise.all(
      [-2500, -2500, -2500, -1500, -600, -100, 200].map(async (offset, index) => {
        const escrow = await lock({ amount: '1', timeout_seconds: 5 });
        const workflow = client.workflow.getHandle(escrow.workflow_id);
        const first = (index + 1) % actions.length;
        if (index < 2) await act(escrow, 'dispute', { reason: 'Late' });
        await sleep(Math.max(0, Date.parse(escrow.deadline) + offset - Date.now()));
        const racers = [...actions.slice(first), ...actions.slice(0, first)];
        // Temporal refuses what comes after the end.
        await Promise.allSettled(
          racers.flatMap(([name, body]) => [
            ...Array.from({ length: 4 }, () => workflow.signal(name, body)),
            workflow.executeUpdate(name, { args: [body] }),
            act(escrow, name, body),
          ]),
        );
        await act(escrow, 'resolve', { outcome: 'split', amount: '0.25' });
        const end = await reaches(escrow, 'released', 'refunded');
        await workflow.result();
        expect((await eventsOf(escrow)).filter((type) => /released|refunded/.test(type))).toEqual([
          `escrow.${end.status}`,
        ]);
        expect((await chain.entry(end.address)).amountUsdc).toBe(usdc(end.released_amount));
        return end;
      }),
    ),
  );

  const received = ended.reduce((sum, { released_amount }) => sum + usdc(released_amount), 0n);
  const expected = [100_000_000n - received, received];
  expect((await balances()).map(usdc)).toEqual(expected);
  expect([await chain.balance(sender.address), await chain.balance(receiver.address)]).toEqual(expected);
  await expectCleanAudit();
});
