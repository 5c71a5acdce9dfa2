import { sql } from '../../../src/platform/db/database.js';
import { newOrg } from '../../support/org.js';
import { checkEpoch } from '../../support/product/money.js';
import { startRestorableStack } from '../../support/restore.js';
import { eventually } from '../../support/wait.js';

const restorable = await startRestorableStack();
afterAll(() => restorable.stop());
const restoredAt = async () => (await checkEpoch(restorable.stack.services)).since;

test('files that are put back in place count as a restore, and neither a restart nor VACUUM FULL does', async () => {
  const org = await newOrg(restorable.stack);
  const wallet = await org.newWallet();
  await org.pay(wallet, '1');
  await restorable.stack.services.db.run(sql`vacuum full`);
  await restorable.backUp();
  expect(await restoredAt()).toBe(-Infinity);
  const { payment } = await restorable.client(org).pay(wallet, '1');
  const query = `WorkflowId = "${payment.workflow_id}" and ExecutionStatus = "Completed"`;
  await eventually(
    async () => (await restorable.stack.services.workflows.client.workflow.count(query)).count,
  );

  await restorable.restore(['postgres']);

  const since = await restoredAt();
  expect(since).toBeGreaterThan(Date.parse(payment.created_at));
  await restorable.backUp();
  expect(await restoredAt()).toBe(since);
});
