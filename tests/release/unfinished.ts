import { PublicKey } from '@solana/web3.js';
import { timerIsSet, twoAgents } from '../support/escrow.js';
import { eventually } from '../support/wait.js';

/** Long enough to stop the worker first. Timers are overdue when a later version runs, however much later that is. */
const TIMER_SECONDS = 10;

/** Leaves workflows in the middle of an activity and of two timers. Answers how each must end. */
export async function startUnfinishedWork(org, { proxy, services }) {
  const { client } = services.workflows;
  const policy = { approval_threshold: '5', approval_timeout_seconds: TIMER_SECONDS };
  const [wallet, { lock }] = [await org.newWallet({ policy }), await twoAgents(org)];
  const address = new PublicKey(wallet.address).toBuffer();
  proxy.set({
    onRequest: ({ method, params }) =>
      method === 'sendTransaction' && Buffer.from(params[0], 'base64').includes(address) ? 'drop' : undefined,
  });
  const unsent = (await org.pay(wallet, '1', {}, { prefer: 'respond-async' })).payment;
  const describe = ({ workflow_id }) => client.workflow.getHandle(workflow_id).describe();
  await eventually(async () => (await describe(unsent)).raw.pendingActivities.length > 0);

  const unapproved = (await org.pay(wallet, '5')).payment;
  const locked = await lock({ timeout_seconds: TIMER_SECONDS });
  await timerIsSet(client, locked);
  return [
    { path: `/v1/payments/${unsent.id}`, workflowId: unsent.workflow_id, status: 'settled' },
    { path: `/v1/payments/${unapproved.id}`, workflowId: unapproved.workflow_id, status: 'blocked' },
    { path: `/v1/escrows/${locked.id}`, workflowId: locked.workflow_id, status: 'refunded' },
  ];
}
