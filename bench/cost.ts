import { LAMPORTS_PER_SOL } from '@solana/web3.js';
import { readSettings } from '../cli/settings.js';
import { chainOf } from '../tests/support/chain.js';
import { startRpcProxy } from '../tests/support/rpc-proxy.js';
import { type Figure, median, run } from './measure.js';
import { newPayer } from './payer.js';
import { AT_ONCE } from './payments.js';
import type { Rig } from './rig.js';

const COUNT = 200;

/** What a payment costs on the chain. Only the worker goes through the counting proxy: the API asks nothing. */
export async function cost(rig: Rig): Promise<Figure[]> {
  const { connection } = chainOf(rig);
  const feePayer = readSettings(rig.env, ['PURSER_FEE_PAYER']).PURSER_FEE_PAYER.publicKey;
  const proxy = await startRpcProxy(rig.rpcUrl);
  await rig.restartWorker({ SOLANA_RPC_URL: proxy.url });
  const payer = await newPayer(rig);
  await payer.pay();
  const signatures: string[] = [];
  const calls = proxy.total;

  async function callsPerPayment(count: number, atOnce: number): Promise<string> {
    const before = calls();
    await run(count, atOnce, async () => signatures.push((await payer.pay()).signature ?? ''));
    return ((calls() - before) / count).toFixed(1);
  }

  const lamports = await connection.getBalance(feePayer);
  const [alone, together] = [await callsPerPayment(COUNT, 1), await callsPerPayment(COUNT, AT_ONCE)];
  const spent = (lamports - (await connection.getBalance(feePayer))) / (2 * COUNT);
  const landed = await Promise.all(
    signatures.map((signature) =>
      connection.getTransaction(signature, { maxSupportedTransactionVersion: 0 }),
    ),
  );
  const units = median(landed.map((transaction) => transaction?.meta?.computeUnitsConsumed ?? Number.NaN));
  const fee = median(landed.map((transaction) => transaction?.meta?.fee ?? Number.NaN));
  proxy.set({ confirmAfterMs: 800 });
  const [slowAlone, slowTogether] = [await callsPerPayment(10, 1), await callsPerPayment(COUNT, AT_ONCE)];

  payer.close();
  await rig.restartWorker();
  await proxy.close();
  return [
    {
      work: "Compute units of a payment's transaction, median",
      measured: String(units),
      value: units,
      target: { atMost: 11_999 },
    },
    { work: 'RPC calls a payment, alone and 32 at once', measured: `${alone}, ${together}` },
    { work: 'The same when confirming takes 800 ms', measured: `${slowAlone}, ${slowTogether}` },
    {
      work: 'SOL a payment, and the fee within that',
      measured: `${(spent / LAMPORTS_PER_SOL).toFixed(6)}, ${(fee / LAMPORTS_PER_SOL).toFixed(6)}`,
    },
  ];
}
