import { setTimeout as sleep } from 'node:timers/promises';
import { formatAmount } from '../../src/contracts/amount.js';
import { mintUsdcAt } from '../../src/dev/anvil/faucet.js';
import { randomAddress } from '../support/api.js';
import { randomBaseAddress } from '../support/base.js';
import { startBaseX402Seller } from '../support/base-sellers.js';
import { newOrg } from '../support/org.js';
import { randomOf } from '../support/random.js';
import { startReceiver, subscribe } from '../support/receiver.js';
import { newPayee, startMppSeller, startX402Seller } from '../support/sellers.js';
import { eventually } from '../support/wait.js';
import type { Cluster } from './cluster.js';
import { widen } from './wide.js';

export const TREASURY = 1_000_000_000_000n;
/** Under a threshold of 1000 the program checks no single payment, so that only the gateway prevents overspending. */
const WALLETS = [
  { ledger: 'records', isTight: true, high_value_threshold: '1000' },
  { ledger: 'records', isTight: true, high_value_threshold: '0' },
  { ledger: 'records', high_value_threshold: '0' },
  { ledger: 'records', high_value_threshold: '1000', usesBase: true },
  { ledger: 'compact', isTight: true, high_value_threshold: '1000', usesBase: true },
  { ledger: 'compact', high_value_threshold: '1000' },
  { ledger: 'compact', high_value_threshold: '0.8' },
  { ledger: 'compact', high_value_threshold: '1000', usesBase: true },
];
/** Of each operation, in micro-USDC: a tight budget is used up about a third of the way through. */
const TIGHT_BUDGET_SHARE = 15_000n;

export interface Size {
  seed: number;
  operations: number;
  /** Batches are made as large as it takes to reach this. */
  payments: number;
  /** Adds what `wide.ts` has. */
  isWide?: boolean;
}

/** The API has said that this payment or escrow will not be paid. */
export interface Stop {
  id: string;
  how: 'cancelled' | 'rejected' | 'revoked';
  at: number;
}

/** A receiver that keeps of each event that it takes only what the checker needs. */
async function newReceiver(org, seed: number, failingShare: number) {
  const receiver = await subscribe(org);
  await org.patch(`/v1/webhooks/${receiver.webhook.id}`, { retry_schedule: Array(20).fill(1) });
  const random = randomOf(seed, 'receiver');
  const taken = [];
  receiver.respond = ({ json: { id, agent_id, sequence, timestamp } }, response) => {
    receiver.requests.length = 0;
    const draw = random.next() / failingShare;
    if (draw < 1 / 3) return response.destroy();
    if (draw < 1) return response.writeHead(500).end();
    taken.push({ id, agent_id, sequence, at: Date.parse(timestamp) });
    return response.end();
  };
  return { taken, close: receiver.close };
}

/** An endpoint that Purser itself sells on Solana and Base, and whose response comes in parts. */
async function newStream(org, frontUrl: string) {
  const upstream = await startReceiver(async (_request, response) => {
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    for (const part of [1, 2, 3]) await sleep(100, response.write(`data: ${part}\n\n`));
    response.end();
  });
  const payTo = [...(org.rpcUrl ? [await newPayee(org)] : []), randomBaseAddress()];
  await org.post('/v1/endpoints', {
    slug: 'stream',
    price: '0.01',
    pay_to: payTo,
    upstream_url: upstream.url,
    stream: true,
  });
  return { url: `${frontUrl}/e/stream`, payTo, close: upstream.close };
}

/** What the load acts on: wallets, sellers, a healthy receiver and one that often fails. */
export async function buildWorld(cluster: Cluster, size: Size) {
  const [{ endpoints, transit, frontUrl, hasSolana }, { seed, operations, payments }] = [cluster, size];
  const org = await newOrg(endpoints, TREASURY, transit);
  const baseTreasury = await eventually(async () => (await org.get('/v1/org')).base.address);
  await mintUsdcAt(endpoints.baseRpcUrl, baseTreasury, TREASURY);
  // Each failure holds a lane up for a second, so batches must not multiply them.
  const failingShare = (0.03 * operations) / Math.max(operations, payments);
  const receivers = [await newReceiver(org, seed, 0), await newReceiver(org, seed, failingShare)];
  const accepted = [];

  async function newWallet({ ledger, isTight, high_value_threshold, usesBase }) {
    const budget = BigInt(operations) * TIGHT_BUDGET_SHARE * (isTight ? 1n : 50n);
    const limits = { per_payment_limit: '3', approval_threshold: '2', high_value_threshold };
    const policy = { daily_budget: formatAmount(budget), ...limits };
    const wallet = await org.newWallet({ policy, ledger: hasSolana ? ledger : undefined, funds: null });
    const networks = hasSolana ? ['solana', ...(usesBase ? ['base'] : [])] : ['base'];
    for (const network of networks) {
      const { transfer } = await org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '10000', network });
      accepted.push({ request: `funding of ${wallet.id} on ${network}`, id: transfer.id, at: Date.now() });
    }
    const basePayee = randomBaseAddress();
    return { ...wallet, budget, usesBase, payee: hasSolana ? randomAddress() : basePayee, basePayee };
  }

  const [sellers, baseSeller, stream, wallets] = await Promise.all([
    hasSolana ? Promise.all([startX402Seller(endpoints), startMppSeller(endpoints)]) : [],
    startBaseX402Seller(endpoints, { maxTimeoutSeconds: 20 }),
    newStream({ ...endpoints, ...org }, frontUrl),
    Promise.all(WALLETS.map(newWallet)),
  ]);
  const wide = size.isWide ? await widen(cluster, { org, wallets, accepted }, size, TREASURY) : undefined;
  const wideSellers = [wide?.upto, wide?.tempo?.seller].filter(Boolean);
  return {
    org,
    wallets,
    wide,
    sellers,
    baseSeller,
    stream,
    baseTreasury,
    /** The events that each receiver has answered with a success, in order of arrival. */
    arrivals: receivers.map(({ taken }) => taken),
    /** What the API has acknowledged, with the name of the request that asked for it. */
    accepted,
    /** The keys of the requests that have asked for a change. */
    requests: new Set<string>(),
    stops: [] as Stop[],
    /** When each operation ended, by its number. */
    ended: new Map<number, number>(),
    /** The spans from a backup of Postgres to its restore. */
    forgotten: [] as Array<{ from: number; to: number }>,
    /** The payments that each restore took back, and that were paid or may have been. */
    erased: [] as Array<{ id: string; to: string; network: string; amount: string }>,
    /** The operations that ended in such a span and have not been repeated yet. */
    toRepeat: [] as number[],
    isReconciled: true,
    /** How many operations have begun, and how many had at the last restore whose doubts still stand. */
    begun: 0,
    begunInDoubt: 0,
    close: () =>
      Promise.all(
        [...receivers, ...sellers, ...wideSellers, baseSeller, stream].map((server) => server.close()),
      ),
  };
}

export type World = Awaited<ReturnType<typeof buildWorld>>;
