import { startWorker } from '../../cli/start-worker.js';
import { readTemporalSettings } from '../../cli/temporal.js';
import { sql } from '../../src/platform/db/database.js';
import { runJobs } from '../../src/platform/jobs.js';
import { startStack } from '../support/stack.js';
import { eventually } from '../support/wait.js';

const stack = await startStack({ worker: false });
const { db, workflows } = stack.services;
const { client } = workflows;

afterAll(() => stack.stop());

test('of several workers one does a chore at a time, also after a run has failed', async () => {
  let [running, most, runs] = [0, 0, 0];
  async function run() {
    most = Math.max(most, ++running);
    await db.run(sql`select pg_sleep(0.03)`);
    running -= 1;
    if (++runs === 2) throw new Error('once');
  }
  const workers = [1, 2, 3].map(() => runJobs(stack.services, [{ name: 'test', pauseSeconds: 0.01, run }]));

  await eventually(() => runs >= 10);
  await Promise.all(workers.map(({ stop }) => stop()));

  expect(most).toBe(1);
});

test('the chore of a worker that died is taken over when its lease ends', async () => {
  await db.run(sql`insert into chores values ('orphan', gen_random_uuid(), now() + interval '1 second')`);
  const { lease_until } = await db.one(sql`select lease_until from chores where name = 'orphan'`);
  let ranAt;
  const worker = runJobs(stack.services, [
    { name: 'orphan', pauseSeconds: 0.05, run: async () => (ranAt ??= new Date()) },
  ]);

  await eventually(() => ranAt);
  await worker.stop();

  expect(ranAt.getTime()).toBeGreaterThanOrEqual(lease_until.getTime());
});

test("a worker ends the schedule and the watcher of 1.0.0, and an idle one then asks nothing of Temporal's workflows", async () => {
  const start = { taskQueue: 'purser', workflowId: 'deposits' };
  const watcher = await client.workflow.start('watchDeposits', start);
  const schedule = await client.schedule.create({
    scheduleId: 'sweep',
    spec: { intervals: [{ every: '10 seconds' }] },
    action: { ...start, type: 'startWorkflow', workflowType: 'sweep', workflowId: 'sweep' },
  });
  const count = async (query) => (await client.workflow.count(query)).count;
  const sweptAt = async () =>
    (await db.first(sql`select ended_at::text from chores where name = 'sweep' and isfinite(ended_at)`))
      ?.ended_at;

  const worker = await startWorker(stack.services, readTemporalSettings(stack.env));
  try {
    await watcher.result();
    await expect(schedule.describe()).rejects.toThrow(/not found|already completed/);
    const first = await eventually(sweptAt);
    // The treasury's first deposit is announced by a workflow.
    await eventually(
      async () =>
        (await count('WorkflowType = "deposit"')) === 1 && (await count('ExecutionStatus = "Running"')) === 0,
    );
    const before = await count('');

    await eventually(async () => (await sweptAt()) !== first);

    expect([await count(''), await count('ExecutionStatus = "Running"')]).toEqual([before, 0]);
  } finally {
    await worker.stop();
  }
});
