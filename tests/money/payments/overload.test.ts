import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { startWorker } from '../../../cli/start-worker.js';
import { readTemporalSettings } from '../../../cli/temporal.js';
import { sql } from '../../../src/platform/db/database.js';
import { reseal, sealedColumns } from '../../../src/platform/db/reseal.js';
import { createVault } from '../../../src/platform/secrets.js';
import { ASYNC } from '../../support/api.js';
import { twoAgents } from '../../support/escrow.js';
import { newOrg } from '../../support/org.js';
import {
  createAdmission,
  delayInWaveMs,
  jobsOf,
  readAnswer,
  readEscrow,
} from '../../support/product/money.js';
import { startX402Seller } from '../../support/sellers.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';

const stack = await startStack({ worker: false, settings: { PURSER_MAX_UNFINISHED: '20' } });
const { db, vault } = stack.services;
let worker;
const work = async () => {
  worker = await startWorker(stack.services, readTemporalSettings(stack.env), jobsOf(stack.services));
};
await work();
afterAll(async () => {
  await worker.stop();
  await stack.stop();
});

async function withoutWorker(steps) {
  await worker.stop();
  try {
    return await steps();
  } finally {
    await work();
  }
}

async function resealAll(newVault) {
  for (const column of await sealedColumns(db))
    if (column.table === 'paid_calls') await reseal(db, newVault, column);
}

const burst = (org, wallet, length) =>
  Promise.all(
    Array.from({ length }, (_, index) =>
      org.pay(wallet, '0.01', {}, { ...ASYNC, 'idempotency-key': `${wallet.id} ${index}` }),
    ),
  );
const withStatus = (answers, wanted) => answers.filter(({ status }) => status === wanted);
const allEnded = (org) =>
  eventually(async () => (await org.get('/v1/payments?status=pending')).data.length === 0);

test('past the bound of a wallet or an organisation a spend gets a 429 and is not stored, and others go on', async () => {
  const [org, other] = await Promise.all([newOrg(stack), newOrg(stack)]);
  const [first, second, quiet, theirs] = await Promise.all(
    [org, org, org, other].map((one) => one.newWallet({ ledger: 'compact' })),
  );
  const seller = await startScriptedSeller(stack);

  await withoutWorker(async () => {
    const answers = await burst(org, first, 60);
    const [refused] = withStatus(answers, 429);
    expect([202, 429].map((status) => withStatus(answers, status).length)).toEqual([20, 40]);
    expect([refused.headers.get('retry-after'), refused.body.error]).toEqual([
      '2',
      expect.objectContaining({ code: 'too_many_requests', message: expect.stringMatching(/wallet.*20/) }),
    ]);

    const { agent_id } = first;
    const others = await Promise.all([
      org.send('POST', '/v1/pay', { agent_id, endpoint: seller.url }, ASYNC),
      org.send(
        'POST',
        '/v1/escrows',
        { agent_id, to_agent_id: quiet.agent_id, amount: '1', timeout_seconds: 60 },
        ASYNC,
      ),
      org.send(
        'POST',
        '/v1/payment-batches',
        { agent_id, payments: [{ to: org.payee, amount: '1' }] },
        ASYNC,
      ),
    ]);
    expect(others.map(({ status }) => status)).toEqual([429, 429, 429]);
    expect(withStatus(await burst(org, first, 60), 202).map(({ payment }) => payment.id)).toEqual(
      withStatus(answers, 202).map(({ payment }) => payment.id),
    );

    const more = await burst(org, second, 20);
    expect(withStatus(more, 202)).toHaveLength(12);
    expect(withStatus(more, 429)[0].body.error.message).toMatch(/organisation.*40/);
    expect((await org.pay(quiet, '0.01', {}, ASYNC)).status).toBe(202);
    expect((await other.pay(theirs, '0.01', {}, ASYNC)).status).toBe(202);
  });

  await allEnded(org);
  expect((await org.all('/v1/payments')).map(({ status }) => status)).toEqual(Array(33).fill('settled'));
  await eventually(async () => (await org.pay(first, '0.01')).status === 200);
});

test('a spend counts once, whether a recount finds it being stored or stored by another process', async () => {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ ledger: 'compact' });
  const [storing, another] = [createAdmission(db, 20), createAdmission(db, 20)];
  async function placesOf(admission, length) {
    const answers = await Promise.all(
      Array.from({ length }, () => admission.enter({ id: wallet.id, org_id: org.id })),
    );
    return answers.filter((answer) => typeof answer === 'function').length;
  }

  await withoutWorker(async () => {
    await placesOf(storing, 8);
    await burst(org, wallet, 8);
    // A count serves for a second.
    await sleep(1100);

    expect(await placesOf(storing, 20)).toBe(12);
    expect(await placesOf(another, 20)).toBe(12);
  });
  await allEnded(org);
});

test("a freeze and another organisation's payment do not wait behind a burst", async () => {
  const [org, other] = await Promise.all([newOrg(stack), newOrg(stack)]);
  const [wallet, theirs] = await Promise.all([org.newWallet(), other.newWallet()]);
  const queued = sql`select from workflow_starts where start -> 'turn' ->> 'orgId' = ${org.id}`;

  await withoutWorker(async () => {
    await burst(org, wallet, 20);
    const { payment } = await other.pay(theirs, '1', {}, ASYNC);
    await org.send('POST', `/v1/wallets/${wallet.id}/freeze`, {}, ASYNC);

    await eventually(() =>
      stack.services.workflows.client.workflow.getHandle(payment.workflow_id).describe(),
    );
    expect((await org.get(`/v1/wallets/${wallet.id}`)).status).toBe('frozen');
    expect(await db.run(queued)).toBeGreaterThan(0);
  });

  await allEnded(org);
  expect((await org.all('/v1/payments')).map(({ status }) => status)).toEqual(Array(20).fill('blocked'));
});

test('the timers of escrows that expire together are spread', async () => {
  const { lock } = await twoAgents(await newOrg(stack));
  const escrows = [];
  for (let index = 0; index < 14; index += 1) escrows.push(await lock({ amount: '1' }));
  // However long it took to lock them.
  const last = await readEscrow(db, escrows.at(-1).id);
  await db.run(sql`update escrows set deadline = ${last.deadline} where org_id = ${last.org_id}`);

  const delays = await Promise.all(
    escrows.map(async ({ id }) => delayInWaveMs(db, await readEscrow(db, id))),
  );

  expect(delays).toEqual([...Array(11).fill(0), 200, 400, 600]);
});

test.each([
  ['text', Buffer.alloc(4 << 20, 'a'), 'utf8'],
  ['control bytes', Buffer.alloc(4 << 20, 1), 'utf8'],
  ['other bytes', randomBytes(4 << 20), 'base64'],
])(
  'a paid reply of %s is stored at its size, and opens under a new master key',
  async (_name, content, encoding) => {
    const org = await newOrg(stack);
    const { agent_id } = await org.newWallet();
    const seller = await startX402Seller(stack, { handle: (_request, response) => response.end(content) });

    const { payment, response } = await org.post('/v1/pay', { agent_id, endpoint: seller.url });

    expect([response.body_encoding, Buffer.from(response.body, encoding).equals(content)]).toEqual([
      encoding,
      true,
    ]);
    const { bytes } = await db.one(sql`
    select pg_column_size(response) + pg_column_size(response_body) as bytes from paid_calls where id = ${payment.id}`);
    expect(bytes - content.length).toBeLessThan(2000);

    const [old, next] = [Buffer.from(stack.env.PURSER_MASTER_KEY, 'hex'), randomBytes(32)];
    await withoutWorker(async () => {
      await resealAll(createVault(next, [old]));
      const answer = await readAnswer({ db, vault: createVault(next) }, payment.id);
      await resealAll(createVault(old, [next]));
      expect(answer.response.body === response.body).toBe(true);
    });
    expect((await readAnswer({ db, vault }, payment.id)).response.status).toBe(200);
    await seller.close();
  },
);
