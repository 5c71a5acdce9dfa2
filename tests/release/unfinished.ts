import { PublicKey } from '@solana/web3.js';
import { ASYNC } from '../support/api.js';
import { timerIsSet, twoAgents } from '../support/escrow.js';
import { eventually } from '../support/wait.js';

/** Long enough to stop the worker first. Timers are overdue when a later version runs, however much later that is. */
const TIMER_SECONDS = 10;

/** Leaves workflows in the middle of a settlement, of a ledger's batch and of two timers. Answers how each must end. */
export async function startUnfinishedWork(org, { proxy, services }) {
  const { client } = services.workflows;
  const policy = { approval_threshold: '5', approval_timeout_seconds: TIMER_SECONDS };
  const [wallet, compact] = [await org.newWallet({ policy }), await org.newWallet({ ledger: 'compact' })];
  const { lock } = await twoAgents(org);
  const addresses = [wallet, compact].map(({ address }) => new PublicKey(address).toBuffer());
  const isOurs = (transaction) =>
    addresses.some((address) => Buffer.from(transaction, 'base64').includes(address));
  proxy.set({
    onRequest: ({ method, params }) =>
      method === 'sendTransaction' && isOurs(params[0]) ? 'drop' : undefined,
  });
  const unsent = await Promise.all(
    [wallet, compact].map(async (payer) => {
      const { payment } = await org.pay(payer, '1', {}, ASYNC);
      const run = client.workflow.getHandle(payment.workflow_id);
      await eventually(async () => (await run.describe()).raw.pendingActivities.length > 0);
      return { path: `/v1/payments/${payment.id}`, workflowId: payment.workflow_id, status: 'settled' };
    }),
  );

  const unapproved = (await org.pay(wallet, '5')).payment;
  const locked = await lock({ timeout_seconds: TIMER_SECONDS });
  await timerIsSet(client, locked);
  return [
    ...unsent,
    { path: `/v1/payments/${unapproved.id}`, workflowId: unapproved.workflow_id, status: 'blocked' },
    { path: `/v1/escrows/${locked.id}`, workflowId: locked.workflow_id, status: 'refunded' },
  ];
}
