import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { Client, Connection, WorkflowNotFoundError } from '@temporalio/client';
import { PROOF, PROOF_HASH, twoAgents } from '../../support/escrow.js';
import { newOrg } from '../../support/org.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';

const connection = await Connection.connect({ address: shared.temporalAddress });
const client = new Client({ connection, namespace: shared.temporalNamespace });
afterAll(() => connection.close());

const workflowOf = (escrow) => client.workflow.getHandle(escrow.workflow_id);
const reportOnce = (escrow, isReady) =>
  eventually(async () => {
    const report = await workflowOf(escrow).query('status');
    return isReady(report) && report;
  });
const codesIn = ({ turned_down }) => turned_down.map(({ signal, code }) => `${signal} ${code}`);

test('malformed signals are turned down with the reason, and the right one still works', async () => {
  const { lock, read, balances } = await twoAgents(await newOrg(shared));
  const escrow = await lock({ proof_hash: PROOF_HASH });
  const workflow = workflowOf(escrow);
  const malformed = [
    ['release', PROOF],
    ['release', { prof: PROOF }],
    ['release', { proof: 7 }],
    ['release', { proof: 'x'.repeat(513) }],
    ['release', []],
    ['release', false],
    ['release', new Uint8Array()],
    ['release', {}, { proof: PROOF }],
    ['dispute'],
    ['dispute', { reason: { text: 'Late' } }],
    ['resolve', { outcome: 'split' }],
  ];
  for (const [name, ...args] of malformed) await workflow.signal(name, ...args);
  await workflow.signal('no-such-signal', 1);
  await workflow.signal('release', { proof: 'a guess' });
  await workflow.signal('resolve', { outcome: 'release' });

  const report = await reportOnce(
    escrow,
    ({ turned_down_count }) => turned_down_count === malformed.length + 3,
  );
  expect(report).toMatchObject({ status: 'locked', deadline: escrow.deadline, queued: 0 });
  expect(codesIn(report)).toEqual([
    ...malformed.map(([name]) => `${name} malformed`),
    'no-such-signal unknown_signal',
    'release invalid_proof',
    'resolve escrow_not_disputed',
  ]);

  await workflow.signal('release', { proof: PROOF });
  expect(await workflow.result()).toEqual({ status: 'released' });
  expect([(await read(escrow)).status, await balances()]).toEqual(['released', ['90.00', '10.00']]);
});

test('a signal whose payload cannot be decoded does not block the workflow', async () => {
  const { lock, act } = await twoAgents(await newOrg(shared));
  const escrow = await lock();
  for (const encoding of ['json/plain', 'binary/protobuf']) {
    await connection.workflowService.signalWorkflowExecution({
      namespace: shared.temporalNamespace,
      workflowExecution: { workflowId: escrow.workflow_id },
      signalName: 'release',
      input: { payloads: [{ metadata: { encoding: Buffer.from(encoding) }, data: Buffer.from('{proof') }] },
    });
  }
  expect((await act(escrow, 'dispute', { reason: 'Late' })).body.status).toBe('disputed');
  expect(codesIn(await workflowOf(escrow).query('status'))).toEqual([
    'release malformed',
    'release malformed',
  ]);
});

test('repeated and late signals change nothing more', async () => {
  const { lock, read, eventsOf, balances } = await twoAgents(await newOrg(shared));
  const escrow = await lock();
  const workflow = workflowOf(escrow);
  await workflow.signal('dispute', { reason: 'First \0 \ud800' });
  await workflow.signal('dispute', { reason: 'Second' });
  await workflow.signal('release');
  await workflow.signal('resolve', { outcome: 'refund' });

  expect(await workflow.result()).toEqual({ status: 'refunded' });
  await expect(workflow.signal('resolve', { outcome: 'release' })).rejects.toThrow(WorkflowNotFoundError);
  expect(codesIn(await workflow.query('status'))).toEqual([
    'dispute escrow_disputed',
    'release escrow_disputed',
  ]);
  expect((await read(escrow)).dispute_reason).toBe('First \ufffd \ufffd');
  expect(await eventsOf(escrow)).toEqual(['escrow.created', 'escrow.disputed', 'escrow.refunded']);
  expect(await balances()).toEqual(['100.00', '0.00']);
});

test('a flood of signals moves the workflow to a new run, while it awaits approval and while it is locked', async () => {
  const { ask, reaches } = await twoAgents(await newOrg(shared), { approval_threshold: '1' });
  const { escrow } = await ask({ proof_hash: PROOF_HASH });
  const workflow = workflowOf(escrow);
  let sent = 0;

  async function floodUntilNewRun() {
    const { runId } = await workflow.describe();
    await eventually(async () => {
      await Promise.all(
        Array.from({ length: 50 }, () => workflow.signal('release', { proof: `guess ${sent++}` })),
      );
      const { queued } = await workflow.query('status');
      expect(queued).toBeLessThanOrEqual(32);
      return (await workflow.describe()).runId !== runId;
    });
    return reportOnce(escrow, ({ turned_down_count }) => turned_down_count === sent);
  }

  const waiting = await floodUntilNewRun();
  expect(waiting.status).toBe('awaiting_approval');
  expect(codesIn(waiting)).toEqual(Array(20).fill('release escrow_not_open'));
  await workflow.signal('approve');
  await reaches(escrow, 'locked');

  expect((await floodUntilNewRun()).status).toBe('locked');
  await workflow.signal('release', { proof: PROOF });
  expect(await workflow.result()).toEqual({ status: 'released' });
});

test.each(['cancel', 'terminate'])(
  'an escrow can still be released after an operator’s %s',
  async (command) => {
    const { lock, act, balances } = await twoAgents(await newOrg(shared));
    const escrow = await lock();
    await workflowOf(escrow)[command]();

    expect((await act(escrow, 'release')).body.status).toBe('released');
    expect(await balances()).toEqual(['90.00', '10.00']);
  },
);

test('the example disputes and resolves an escrow, and says when it is turned down', async () => {
  const { lock, act, read } = await twoAgents(await newOrg(shared));
  const [escrow, disputed] = await Promise.all([lock(), lock()]);
  await act(disputed, 'dispute', { reason: 'Late' });
  await reportOnce(disputed, ({ status }) => status === 'disputed');
  const run = (...args) =>
    promisify(execFile)(process.execPath, ['docs/examples/dispute-escrow.mjs', ...args], { env: shared.env });

  const [done, refused] = await Promise.all([
    run(escrow.id, 'Half is missing', 'refund'),
    run(disputed.id, 'Again').catch((error) => error),
  ]);
  expect(done.stdout).toBe(`${escrow.id} is disputed\n${escrow.id} is refunded\n`);
  expect(await read(escrow)).toMatchObject({ status: 'refunded', dispute_reason: 'Half is missing' });
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining('is in dispute')]);
});
