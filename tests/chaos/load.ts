import { setTimeout as sleep } from 'node:timers/promises';
import { formatAmount } from '../../src/contracts/amount.js';
import { mintUsdcAt } from '../../src/dev/anvil/faucet.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { ASYNC } from '../support/api.js';
import { randomOf } from '../support/random.js';
import { type Asking, carefulClient, PaidBefore, Restored } from './client.js';
import type { Cluster } from './cluster.js';
import { wideOperations } from './wide.js';
import type { Size, World } from './world.js';

const LONGEST_HESITATION_MS = 400;
const BATCH_PERCENT = 5;
const LARGEST_BATCH = 1000;

/** Each operation draws all that it needs before its first request, so that a repeat asks for the same. */
async function runOnce(cluster: Cluster, world: World, size: Size, index: number) {
  const random = randomOf(size.seed, `operation ${index}`);
  const wallet = random.pick(world.wallets);
  const { agent_id } = wallet;
  const cents = (min: number, max: number) =>
    formatAmount(BigInt(min + random.below(max - min + 1)) * 10_000n);
  const prefer = random.next() < 0.3 ? 'respond-async' : 'wait';
  const client = carefulClient(cluster, world, index, prefer);
  const { send, post, read, create, createBatch, past, decide, noteStopped } = client;
  const other = random.pick(world.wallets.filter((other) => other !== wallet));
  const [small, needsApproval] = [cents(1, 100), cents(200, 300)];
  const decision = random.pick(['approve', 'reject'] as const);
  const hesitate = () => sleep(random.below(LONGEST_HESITATION_MS));

  const { hasSolana, endpoints } = cluster;
  const network = !hasSolana || (wallet.usesBase && random.next() < 0.4) ? 'base' : 'solana';
  const [to, sellers] =
    network === 'base' ? [wallet.basePayee, [world.baseSeller]] : [wallet.payee, world.sellers];

  const pay = (amount: string, asking?: Asking) =>
    create('/v1/payments', { agent_id, to, network, amount }, asking);
  const call = (asking?: Asking, seller = random.pick(sellers)) =>
    create('/v1/pay', { agent_id, network, endpoint: `${seller.url}/${index}` }, asking);

  /** Tiny payments, of which one in a hundred breaks the policy. */
  function batch() {
    const payer = random.pick(world.wallets.filter(({ ledger }) => ledger === 'compact'));
    const mean = (size.payments * 100) / (size.operations * BATCH_PERCENT);
    const length = Math.min(LARGEST_BATCH, Math.ceil(mean * (0.5 + random.next())));
    const payments = Array.from({ length }, (_, item) => ({
      to: random.pick(world.wallets).payee,
      amount: random.next() < 0.01 ? '4' : formatAmount(BigInt(1 + random.below(2000))),
      memo: `${index}#${item}`,
    }));
    return createBatch({ agent_id: payer.agent_id, payments });
  }

  /** A parent that has ended without a record is refused with a 400. */
  async function payChild(parent_id: string | undefined, payer: typeof wallet, name: string, key?: string) {
    if (!parent_id) return undefined;
    const child = { agent_id: payer.agent_id, to: payer.payee, amount: small, parent_id };
    return create('/v1/payments', child, { ...ASYNC, name, key, allowed: key ? [400, 401] : [400] });
  }

  /** A parent that needs approval, with a child and a grandchild, and a child in another wallet. */
  async function askForJob() {
    const parent = await pay(needsApproval, ASYNC);
    const child = await payChild(parent, wallet, 'child');
    const behind = [
      child,
      await payChild(parent, other, 'cousin'),
      await payChild(child, other, 'grandchild'),
    ];
    return { parent, behind };
  }

  async function job() {
    const { parent, behind } = await askForJob();
    await decide(`/v1/payments/${parent}`, decision, behind);
  }

  /** Whatever comes of it, someone then approves the payment. */
  async function cancel(id: string, behind: string[] = []) {
    await hesitate();
    if ((await post(`/v1/payments/${id}/cancel`)).isAccepted) noteStopped('cancelled', [id, ...behind]);
    await post(`/v1/payments/${id}/approve`);
    await decide(`/v1/payments/${id}`, 'approve');
  }

  async function cancelJob() {
    const { parent, behind } = await askForJob();
    await cancel(parent, behind);
  }

  /** An agent asks for work that waits for a person and for the admin's payment. Its key is revoked, and all is approved. */
  async function revoke() {
    const { id, key } = (await post('/v1/keys', { role: 'agent', agent_id })).subject;
    // A repeat of this operation may find the key revoked.
    const asAgent = { ...ASYNC, key, name: 'agent', allowed: [401] };
    const parent = await pay(needsApproval, ASYNC);
    const child = await payChild(parent, wallet, 'child', key);
    const own = await pay(needsApproval, asAgent);
    const terms = { to_agent_id: other.agent_id, amount: needsApproval, timeout_seconds: 1 };
    const escrow = hasSolana && (await create('/v1/escrows', terms, asAgent));
    await hesitate();

    await send('DELETE', `/v1/keys/${id}`);
    const hasChildWaited = (await read(`/v1/payments/${parent}`)).status === 'awaiting_approval';
    noteStopped('revoked', [own, escrow, hasChildWaited ? child : undefined]);
    if (own) await decide(`/v1/payments/${own}`, 'approve');
    if (escrow) await decide(`/v1/escrows/${escrow}`, 'approve');
    await decide(`/v1/payments/${parent}`, 'approve');
  }

  async function escrow() {
    const ending = random.pick(['release', 'resolve', 'timeout', 'race']);
    const outcome = random.pick(['release', 'refund']);
    const timeout_seconds = ending === 'timeout' || ending === 'race' ? 1 + random.below(3) : 3600;
    const terms = { agent_id, to_agent_id: other.agent_id, amount: cents(1, 220), timeout_seconds };
    const id = await create('/v1/escrows', terms);
    const path = `/v1/escrows/${id}`;
    if (!['locked', 'disputed'].includes(await decide(path, 'approve')) || ending === 'timeout') return;
    if (ending !== 'resolve') return post(`${path}/release`);
    await post(`${path}/dispute`, { reason: 'Not as agreed' });
    await past(path, 'locked');
    return post(`${path}/resolve`, { outcome });
  }

  async function freeze() {
    await post(`/v1/wallets/${wallet.id}/freeze`);
    await post(`/v1/wallets/${wallet.id}/unfreeze`);
  }

  /** Whether one that meets an outage has landed does not matter: the books must match the chain either way. */
  function deposit() {
    const [mint, url] = hasSolana ? [mintUsdc, endpoints.rpcUrl] : [mintUsdcAt, endpoints.baseRpcUrl];
    return mint(url, wallet.address, 1234n).catch(() => {});
  }

  const kinds: Array<[share: number, run: () => Promise<unknown>]> = [
    [35, () => pay(small)],
    [hasSolana ? BATCH_PERCENT : 0, batch],
    [4, () => call({}, world.stream)],
    [3, () => pay(cents(301, 400))],
    [5, async () => decide(`/v1/payments/${await pay(needsApproval)}`, decision)],
    [12, () => call()],
    [hasSolana ? 12 : 0, escrow],
    [4, job],
    [4, async () => cancel(await pay(small, ASYNC))],
    [2, async () => cancel(await call(ASYNC))],
    [2, cancelJob],
    [2, revoke],
    [4, () => create(`/v1/wallets/${wallet.id}/fund`, { amount: '1', network })],
    [2, () => create(`/v1/wallets/${wallet.id}/withdraw`, { amount: '1', network })],
    [1, freeze],
    [3, deposit],
    ...(world.wide ? wideOperations(world, { index, random, wallet, network, sellers, client }) : []),
  ];
  await random.pick(kinds.flatMap(([share, run]) => Array(share).fill(run)))();
}

/** Runs operation number `index` to its end, or until it hears that it was paid before. If Postgres is restored meanwhile, it starts again. */
export async function operate(cluster: Cluster, world: World, size: Size, index: number) {
  try {
    await runOnce(cluster, world, size, index).catch(
      (error) => error instanceof PaidBefore || Promise.reject(error),
    );
    world.ended.set(index, Date.now());
  } catch (error) {
    if (!(error instanceof Restored)) throw error;
    await operate(cluster, world, size, index);
  }
}
