// Leaves work open on every rail, in such a way that it ends alike however much later the next version runs.

import { PublicKey } from '@solana/web3.js';
import { mintUsdcAt } from '../../src/dev/anvil/faucet.js';
import { startBaseScriptedSeller, startUptoScriptedSeller } from '../money/base/agent.js';
import { startScriptedSeller } from '../money/paid-calls/scripted-seller.js';
import { startTempoScriptedSeller } from '../money/tempo/agent.js';
import { ASYNC } from '../support/api.js';
import { randomBaseAddress } from '../support/base.js';
import { timerIsSet, twoAgents } from '../support/escrow.js';
import { callRpc } from '../support/rpc-messages.js';
import { onTempo } from '../support/tempo.js';
import { hasSetTimer } from '../support/temporal.js';
import { eventually } from '../support/wait.js';

/** Long enough to stop the worker first. Timers are overdue when a later version runs. */
const TIMER_SECONDS = 15;

const open = (rail: string, { id, workflow_id }, status = 'settled', kind = 'payments') => ({
  rail,
  path: `/v1/${kind}/${id}`,
  workflowId: workflow_id,
  status,
});

/** The seller has the credential, and collects it only once the worker is dead. */
async function uncollectedCall(rail: string, org, { agent_id }, seller) {
  seller.onPaid = (response) => response.writeHead(500).end();
  const { payment } = await org.post('/v1/pay', { agent_id, endpoint: seller.url });
  async function land() {
    const { success } = await seller.collect(seller.credentials[0]).finally(seller.close);
    if (!success) throw new Error(`The seller could not collect the call on the rail "${rail}"`);
  }
  return { ...open(rail, payment), land };
}

/** The node on Base or Tempo gets the payment's transaction only once the worker is dead. */
async function unminedPayment(network: string, org, wallet, proxy, rpcUrl: string) {
  const sent = [];
  proxy.set({
    dropSends: true,
    onRequest: ({ method, params }) => void (method === 'eth_sendRawTransaction' && sent.push(params)),
  });
  // Release 1.1.0 takes no `network`, and such an address means Base.
  const named = network === 'base' ? {} : { network };
  const { payment } = await org.pay(wallet, '1', { to: randomBaseAddress(), ...named }, ASYNC);
  await eventually(() => sent.length > 0);
  async function land() {
    const { error } = await callRpc(rpcUrl, 'eth_sendRawTransaction', sent[0]);
    if (error) throw new Error(`The payment on ${network} was refused: ${error.message}`);
  }
  return { ...open(network, payment), land };
}

/** Solana never gets these transactions, so a later version signs them anew. */
function unsentPayments(org, { proxy }, client, wallets) {
  const addresses = wallets.map(({ address }) => new PublicKey(address).toBuffer());
  const isOurs = (transaction) =>
    addresses.some((address) => Buffer.from(transaction, 'base64').includes(address));
  proxy.set({
    onRequest: ({ method, params }) =>
      method === 'sendTransaction' && isOurs(params[0]) ? 'drop' : undefined,
  });
  return wallets.map(async (wallet) => {
    const { payment } = await org.pay(wallet, '1', {}, ASYNC);
    const run = client.workflow.getHandle(payment.workflow_id);
    // Releases before 1.2.0 wait for the network in an activity.
    await eventually(
      async () => (await hasSetTimer(run)) || (await run.describe()).raw.pendingActivities.length > 0,
    );
    return open(wallet.ledger ?? 'records', payment);
  });
}

async function fundedOn(network: string, org, rpcUrl: string, treasury: string) {
  await mintUsdcAt(rpcUrl, treasury, 10_000_000n);
  const wallet = await org.newWallet({ funds: null });
  return org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '5', network });
}

/**
 * Uses the rails that `version` has. Returns where each piece of work is read and how it must end, and `land`, which the
 * caller runs as soon as it has killed the worker.
 */
export async function startUnfinishedWork(org, stack, client, version: string) {
  const has = (first: string) => version.localeCompare(first, 'en', { numeric: true }) >= 0;
  const { baseProxy, baseRpcUrl, tempoProxy, tempoRpcUrl } = stack;
  const treasuries = await org.get('/v1/org');
  const policy = { approval_threshold: '5', approval_timeout_seconds: TIMER_SECONDS };
  const [wallet, holder, { lock }] = [
    await org.newWallet({ policy }),
    await org.newWallet(),
    await twoAgents(org),
  ];
  const payers = [wallet];
  const callers = [['hold', holder, await startScriptedSeller(stack)]];
  const relayed = [];

  if (has('1.1.0')) {
    const onBase = await fundedOn('base', org, baseRpcUrl, treasuries.base.address);
    payers.push(await org.newWallet({ ledger: 'compact' }));
    callers.push(
      ['float', await org.newWallet({ ledger: 'compact' }), await startScriptedSeller(stack)],
      ['call on base', onBase, await startBaseScriptedSeller(stack)],
    );
    relayed.push(['base', onBase, baseProxy, baseRpcUrl]);
    if (has('1.2.0')) callers.push(['upto', onBase, await startUptoScriptedSeller(stack)]);
  }
  // What is signed for Tempo lives for only 25 seconds.
  const tempo = has('1.2.0') && (await fundedOn('tempo', org, tempoRpcUrl, onTempo(treasuries).address));
  if (tempo) relayed.push(['tempo', tempo, tempoProxy, tempoRpcUrl]);

  const work = await Promise.all(callers.map(([rail, ...parties]) => uncollectedCall(rail, org, ...parties)));
  const last = await Promise.all([
    ...unsentPayments(org, stack, client, payers),
    ...relayed.map(([network, ...rest]) => unminedPayment(network, org, ...rest)),
    ...(tempo ? [uncollectedCall('call on tempo', org, tempo, await startTempoScriptedSeller(stack))] : []),
  ]);
  const unapproved = (await org.pay(wallet, '5')).payment;
  const locked = await lock({ timeout_seconds: TIMER_SECONDS });
  await timerIsSet(client, locked);
  work.push(...last, open('approval', unapproved, 'blocked'), open('escrow', locked, 'refunded', 'escrows'));

  return {
    unfinished: work.map(({ land: _, ...expected }) => expected),
    land: () => Promise.all(work.map(({ land }) => land?.())),
  };
}
