import { setTimeout as sleep } from 'node:timers/promises';
import type { Wallet } from '../src/contracts/schemas/wallet.js';
import { newOrg } from '../tests/support/org.js';
import { startRpcProxy } from '../tests/support/rpc-proxy.js';
import { alternate, type Figure, peakResidentMegabytes, type Rounds, ratio, run } from './measure.js';
import { type Rig, startTwin } from './rig.js';

const [FEW, MANY] = [100, 1000];
const AT_ONCE = 16;
/** Seven rounds reach every wallet. */
const PER_ROUND = 150;
const POLL_SECONDS = 5;
const IDLE_POLLS = 4;

interface Fleet {
  latencyMs(): Promise<number>;
  /** The worker's calls for each payment so far, the polls for deposits included. */
  callsEach(): number;
  idleCallsEachPoll(): Promise<number>;
  peakMegabytes(): number;
  close(): Promise<void>;
}

/** Compact wallets that take turns to pay. */
async function newFleet(rig: Rig, count: number): Promise<Fleet> {
  const org = await newOrg(rig);
  const wallets: Wallet[] = [];
  await run(count, AT_ONCE, async () =>
    wallets.push(await org.newWallet({ ledger: 'compact', funds: '20' })),
  );
  const proxy = await startRpcProxy(rig.rpcUrl);
  const pid = await rig.restartWorker({ SOLANA_RPC_URL: proxy.url });
  const calls = proxy.total;
  let [paid, busyCalls] = [0, 0];

  async function pay(): Promise<void> {
    const agent_id = wallets[paid++ % count]?.agent_id;
    await org.post('/v1/payments', { agent_id, to: org.payee, amount: '0.002' });
  }
  return {
    async latencyMs() {
      const before = calls();
      const { medianMs } = await run(PER_ROUND, AT_ONCE, pay);
      busyCalls += calls() - before;
      return medianMs;
    },
    callsEach: () => busyCalls / paid,
    async idleCallsEachPoll() {
      const before = calls();
      await sleep(IDLE_POLLS * POLL_SECONDS * 1000);
      return (calls() - before) / IDLE_POLLS;
    },
    peakMegabytes: () => peakResidentMegabytes(pid),
    async close() {
      await rig.restartWorker();
      await proxy.close();
    },
  };
}

export async function wallets(rig: Rig): Promise<Figure[]> {
  const twin = await startTwin(rig);
  try {
    const [many, few] = [await newFleet(twin, MANY), await newFleet(rig, FEW)];
    const latencies = await alternate(many.latencyMs, few.latencyMs);
    const idle = await Promise.all([many.idleCallsEachPoll(), few.idleCallsEachPoll()]);
    const compared = (work: string, rounds: Rounds, unit: string): Figure =>
      ratio(`${work}, 1,000 wallets against 100`, rounds, unit, undefined);
    const figures = [
      compared('Payment latency, 16 at once', latencies, ' ms'),
      compared('RPC calls a payment', [[many.callsEach(), few.callsEach()]], ''),
      compared('RPC calls in five idle seconds', [idle], ''),
      compared('Worker memory', [[many.peakMegabytes(), few.peakMegabytes()]], ' MB'),
    ];
    await Promise.all([many.close(), few.close()]);
    return figures;
  } finally {
    await twin.stop();
  }
}
