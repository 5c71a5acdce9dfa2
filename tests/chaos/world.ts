import { formatAmount } from '../../src/contracts/amount.js';
import { randomAddress } from '../support/api.js';
import { newOrg } from '../support/org.js';
import { randomOf } from '../support/random.js';
import { subscribe } from '../support/receiver.js';
import { startMppSeller, startX402Seller } from '../support/sellers.js';
import type { Cluster } from './cluster.js';

export const TREASURY = 1_000_000_000_000n;
const WALLETS = 6;
/** Of each operation, in micro-USDC: a tight budget is used up about a third of the way through. */
const TIGHT_BUDGET_SHARE = 20_000n;

/** The API has said that this payment or escrow will not be paid. */
export interface Stop {
  id: string;
  how: 'cancelled' | 'rejected' | 'revoked';
  at: number;
}

/** What the load acts on: wallets, sellers, a healthy receiver and one that often fails. */
export async function buildWorld({ endpoints }: Cluster, seed: number, operations: number) {
  const org = await newOrg(endpoints, TREASURY);
  const [healthy, flaky] = [await subscribe(org), await subscribe(org)];
  await org.patch(`/v1/webhooks/${flaky.webhook.id}`, { retry_schedule: Array(20).fill(1) });
  const random = randomOf(seed, 'receiver');
  const taken = [];
  flaky.respond = ({ json }, response) => {
    const draw = random.next();
    if (draw < 0.01) return response.destroy();
    if (draw < 0.03) return response.writeHead(500).end();
    taken.push(json);
    return response.end();
  };

  async function newWallet(index: number) {
    const budget = BigInt(operations) * TIGHT_BUDGET_SHARE * (index < 2 ? 1n : 50n);
    // On every other wallet the program never steps in, so that only the gateway prevents overspending.
    const high_value_threshold = index % 2 ? '0' : '1000';
    const policy = {
      daily_budget: formatAmount(budget),
      per_payment_limit: '3',
      approval_threshold: '2',
      high_value_threshold,
    };
    return { ...(await org.newWallet({ policy, funds: '10000' })), budget, payee: randomAddress() };
  }

  const [sellers, wallets] = await Promise.all([
    Promise.all([startX402Seller(endpoints), startMppSeller(endpoints)]),
    Promise.all(Array.from({ length: WALLETS }, (_, index) => newWallet(index))),
  ]);
  return {
    org,
    wallets,
    sellers,
    /** The events that each receiver has answered with a success, in order of arrival. */
    arrivals: () => [healthy.requests.map(({ json }) => json), taken],
    /** What the API has acknowledged, with the name of the request that asked for it. */
    accepted: wallets.map(({ id, transfer }) => ({
      request: `funding of ${id}`,
      id: transfer.id,
      at: Date.now(),
    })),
    stops: [] as Stop[],
    /** When each operation ended, by its number. */
    ended: new Map<number, number>(),
    /** The spans from a backup of Postgres to its restore. */
    forgotten: [] as Array<{ from: number; to: number }>,
    /** The operations that ended in such a span and have not been repeated yet. */
    toRepeat: [] as number[],
    isReconciled: true,
    close: () => Promise.all([healthy, flaky, ...sellers].map((server) => server.close())),
  };
}

export type World = Awaited<ReturnType<typeof buildWorld>>;
