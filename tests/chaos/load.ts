import { formatAmount } from '../../src/contracts/amount.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { apiClient } from '../support/api.js';
import { randomOf } from '../support/random.js';
import { eventually } from '../support/wait.js';
import type { Cluster } from './cluster.js';
import type { World } from './world.js';

const PATIENCE_MS = 600_000;

/** Runs operation number `index` to its end, as a careful client would: it repeats a request under one key. */
export async function operate(cluster: Cluster, world: World, seed: number, index: number) {
  const random = randomOf(seed, `operation ${index}`);
  const wallet = random.pick(world.wallets);
  const { agent_id } = wallet;
  const cents = (min: number, max: number) =>
    formatAmount(BigInt(min + random.below(max - min + 1)) * 10_000n);
  const prefer = random.next() < 0.3 ? 'respond-async' : 'wait';
  let turn = index;

  async function send(method: string, path: string, body?: object, headers = {}) {
    const answer = await eventually(async () => {
      const { url } = cluster.servers.api[turn++ % 2];
      const answer = await apiClient(url, world.org.key).send(method, path, body, headers);
      return answer.status !== 503 && answer;
    }, PATIENCE_MS);
    if ([400, 401, 404, 500].includes(answer.status))
      throw new Error(`${method} ${path} answered ${answer.text}`);
    return answer.body.error ?? answer.body;
  }

  const post = (path: string, body = {}) =>
    send('POST', path, body, { 'idempotency-key': `${index}${path}`, prefer });

  /** Notes the object that a request made, wherever its answer holds it. */
  async function create(path: string, body: object) {
    const answer = await post(path, body);
    const id = (answer.payment ?? answer.escrow ?? answer.transfer ?? answer).id;
    if (id) world.accepted.set(`${index}${path}`, id);
    return id;
  }

  /** Waits for the first status that calls for a person, and decides. */
  async function decide(path: string, action: string) {
    const statusOf = async () => (await send('GET', path)).status;
    await eventually(async () => (await statusOf()) !== 'pending', PATIENCE_MS);
    if ((await statusOf()) === 'awaiting_approval') await post(`${path}/${action}`);
    await eventually(async () => !['pending', 'awaiting_approval'].includes(await statusOf()), PATIENCE_MS);
    return statusOf();
  }

  const pay = (amount: string) => create('/v1/payments', { agent_id, to: wallet.payee, amount });

  async function escrow() {
    const to_agent_id = random.pick(world.wallets.filter((other) => other !== wallet)).agent_id;
    const ending = random.pick(['release', 'resolve', 'timeout', 'race']);
    const timeout_seconds = ending === 'timeout' || ending === 'race' ? 1 + random.below(3) : 3600;
    const path = `/v1/escrows/${await create('/v1/escrows', { agent_id, to_agent_id, amount: cents(1, 220), timeout_seconds })}`;
    if ((await decide(path, 'approve')) !== 'locked' || ending === 'timeout') return;
    if (ending !== 'resolve') return post(`${path}/release`);
    await post(`${path}/dispute`, { reason: 'Not as agreed' });
    await eventually(async () => (await send('GET', path)).status === 'disputed', PATIENCE_MS);
    return post(`${path}/resolve`, { outcome: random.pick(['release', 'refund']) });
  }

  async function freeze() {
    await post(`/v1/wallets/${wallet.id}/freeze`);
    await post(`/v1/wallets/${wallet.id}/unfreeze`);
  }

  const kinds: Array<[share: number, run: () => Promise<unknown>]> = [
    [57, () => pay(cents(1, 100))],
    [3, () => pay(cents(301, 400))],
    [6, async () => decide(`/v1/payments/${await pay(cents(200, 300))}`, random.pick(['approve', 'reject']))],
    [12, () => create('/v1/pay', { agent_id, endpoint: `${random.pick(world.sellers).url}/${index}` })],
    [12, escrow],
    [4, () => create(`/v1/wallets/${wallet.id}/fund`, { amount: '1' })],
    [2, () => create(`/v1/wallets/${wallet.id}/withdraw`, { amount: '1' })],
    [1, freeze],
    // Whether one that meets an outage has landed does not matter: the books must match the chain either way.
    [3, () => mintUsdc(cluster.endpoints.rpcUrl, wallet.address, 1234n).catch(() => {})],
  ];
  await random.pick(kinds.flatMap(([share, run]) => Array(share).fill(run)))();
}
