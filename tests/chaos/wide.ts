// What only the long run has: a team, refills, refunds, the proxy, `upto`, Tempo, split escrows and strangers.

import { setTimeout as sleep } from 'node:timers/promises';
import { formatAmount } from '../../src/contracts/amount.js';
import { mintUsdcAt } from '../../src/dev/anvil/faucet.js';
import { randomBaseAddress } from '../support/base.js';
import { startUptoSeller } from '../support/base-sellers.js';
import { newStranger } from '../support/strangers.js';
import { onTempo, startTempoSeller } from '../support/tempo.js';
import { eventually } from '../support/wait.js';
import type { Cluster } from './cluster.js';

const REFUNDED_PRICE = '0.05';

/** Gives a wallet money on Tempo. */
async function onTempoToo({ endpoints }: Cluster, { org, wallets, accepted }, funds: bigint) {
  const treasury = await eventually(async () => onTempo(await org.get('/v1/org')).address);
  await mintUsdcAt(endpoints.tempoRpcUrl, treasury, funds);
  const { transfer } = await org.post(`/v1/wallets/${wallets[3].id}/fund`, {
    amount: '10000',
    network: 'tempo',
  });
  accepted.push({ request: 'funding on Tempo', id: transfer.id, at: Date.now() });
  return { treasury, payee: randomBaseAddress(), seller: await startTempoSeller(endpoints) };
}

/** Puts three wallets into a team whose budget they use up, and gives two a refill. */
export async function widen(cluster: Cluster, world, { operations }, treasury: bigint) {
  const [{ endpoints, frontUrl, hasSolana }, { org, wallets }] = [cluster, world];
  const team = {
    budget: BigInt(operations) * 45_000n,
    wallets: [wallets[2], wallets[6], wallets[7]].map(({ id }) => id),
  };
  await org.post('/v1/teams', { name: 'red', monthly_budget: formatAmount(team.budget) });
  for (const id of team.wallets) await org.patch(`/v1/wallets/${id}`, { team: 'red' });

  const refills = { limit: BigInt(operations) * 10_000n, wallets: [wallets[3].id, wallets[5].id] };
  for (const [index, network] of ['base', hasSolana ? 'solana' : 'base'].entries())
    await org.patch(`/v1/wallets/${refills.wallets[index]}`, {
      refill: { below: '9999.5', to: '10000', daily_limit: formatAmount(refills.limit), network },
    });

  const pay_to = [...(hasSolana ? [org.treasuryAddress] : []), (await org.get('/v1/org')).base.address];
  const product = await org.post('/v1/products', {
    slug: 'refunded',
    price: REFUNDED_PRICE,
    pay_to,
    content: 'Content',
  });
  const [upto, tempo, stranger] = await Promise.all([
    startUptoSeller(endpoints),
    endpoints.tempoRpcUrl && onTempoToo(cluster, world, treasury),
    hasSolana && newStranger(endpoints),
  ]);
  return { team, refills, product: { id: product.id, url: `${frontUrl}/p/refunded` }, upto, tempo, stranger };
}

/** The further kinds of operation, with their shares. */
export function wideOperations(world, { index, random, wallet, network, sellers, client }) {
  const { product, upto, tempo, stranger } = world.wide;
  const { agent_id } = wallet;
  const onEveryNetwork = world.wallets[3].agent_id;
  const [seller, patienceMs] = [random.pick(sellers), random.pick([30, 100, 300, 1000])];

  /** The caller vanishes at some point of its call, and comes back under the same key. */
  async function proxied() {
    const call = {
      url: `${seller.url}/${index}`,
      headers: { 'x-agent-id': agent_id, 'purser-network': network },
    };
    await client.throughProxy(call, AbortSignal.timeout(patienceMs)).catch(() => {});
    await client.createThroughProxy(call);
  }

  /** Two people each refund the whole of one sale. */
  async function refund() {
    const id = await client.create('/v1/pay', { agent_id, network, endpoint: `${product.url}/${index}` });
    if (!id || (await client.past(`/v1/payments/${id}`, 'pending')).status !== 'settled') return;
    const sale = (await client.read(`/v1/sales?source_id=${product.id}`)).data.find(
      ({ payment_id }) => payment_id === id,
    );
    if (!sale) return;
    await sleep(sale.final ? 0 : 3000);
    await Promise.all(
      ['one', 'other'].map((name) =>
        client.create(`/v1/sales/${sale.id}/refund`, {}, { name, allowed: [404], mayWaitForReconcile: true }),
      ),
    );
  }

  async function split() {
    const terms = {
      agent_id,
      to_agent_id: world.wallets.find((other) => other !== wallet).agent_id,
      amount: '1',
      timeout_seconds: 3600,
    };
    const path = `/v1/escrows/${await client.create('/v1/escrows', terms)}`;
    if (!['locked', 'disputed'].includes((await client.past(path, 'pending')).status)) return;
    await client.post(`${path}/dispute`, { reason: 'Half is missing' });
    await client.past(path, 'locked');
    await client.post(`${path}/resolve`, { outcome: 'split', amount: '0.4' });
  }

  /** Whether it lands does not matter: the books must match the chain either way. */
  async function meddle() {
    const close = await stranger.plantAccount(wallet.address);
    await stranger.send([close, stranger.transfer(wallet.token_account, 7n)]);
    await stranger.nameAndFail(wallet.token_account);
  }

  const buyFrom = ({ url }) =>
    client.create('/v1/pay', { agent_id: onEveryNetwork, endpoint: `${url}/${index}` });
  const payOnTempo = () =>
    client.create('/v1/payments', {
      agent_id: onEveryNetwork,
      network: 'tempo',
      to: tempo.payee,
      amount: '0.1',
    });

  return [
    [8, proxied],
    [3, refund],
    [stranger ? 2 : 0, split],
    [stranger ? 2 : 0, () => meddle().catch(() => {})],
    [3, () => buyFrom(upto)],
    [tempo ? 3 : 0, () => buyFrom(tempo.seller)],
    [tempo ? 3 : 0, payOnTempo],
  ];
}
