// Makes a local chain's blocks, and is the only one to change it. An idle chain gets none, so that its journal
// stays short: a block is made for a transaction, until that is safe, and when someone reads a head that has grown old.

import { MAX_REORG_BLOCKS } from './anvil.js';
import type { Journal } from './journal.js';
import { answerOf, type RpcAnswer, type RpcCall, resultOf } from './rpc.js';

const BLOCK_MS = 200;

export interface Beginning {
  safeLag: number;
  genesis(): Promise<RpcCall[]>;
  /** The calls that bring a chain from an earlier release up to date. `url` is anvil's. */
  additions?(url: string): Promise<RpcCall[]>;
}

export interface Producer {
  /** Makes a call that changes the chain. It is built when its turn has come. */
  change(call: RpcCall | (() => Promise<RpcCall>)): Promise<RpcAnswer>;
  /** Makes a block if the latest is of an earlier second. */
  catchUp(): Promise<void>;
  advanceClock(seconds: number): Promise<void>;
  /** Replaces the later blocks with empty ones, and returns how many. Undefined if the block is out of reach. */
  reorgAfter(block: number): Promise<number | undefined>;
  setMining(isOn: boolean): Promise<void>;
  stop(): Promise<void>;
}

/** With `blockMs` there is a block at that interval and no other, as on a real chain. */
export async function startProducer(
  url: string,
  journal: Journal,
  { safeLag, genesis, additions }: Beginning,
  blockMs?: number,
): Promise<Producer> {
  for (const call of journal.calls) await answerOf(url, call);
  let time = Number(
    (await resultOf<{ timestamp: string }>(url, 'eth_getBlockByNumber', 'latest', false)).timestamp,
  );
  let lead = Math.max(0, time - Math.floor(Date.now() / 1000));
  let [isMining, owed] = [true, safeLag];
  let turn: Promise<unknown> = Promise.resolve();
  const now = (): number => Math.floor(Date.now() / 1000) + lead;

  function inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = turn.then(work);
    turn = result.catch(() => {});
    return result;
  }

  /** Journals a call and makes it. One that anvil refuses is written too, and is refused again at a replay. */
  function make(call: RpcCall): Promise<RpcAnswer> {
    journal.write({ method: call.method, params: call.params });
    return answerOf(url, call);
  }

  async function mine(stillOwed: number): Promise<void> {
    if (!isMining) return;
    [time, owed] = [Math.max(time, now()), stillOwed];
    const { error } = await make({ method: 'evm_mine', params: [time] });
    if (error) throw new Error(`The local chain could not make a block: ${error.message}`);
  }

  // A start that was cut off within the genesis repeats it, and anvil refuses the transactions that it has.
  if (!journal.calls.some(({ method }) => method === 'evm_mine')) {
    for (const call of await genesis()) await make(call);
    await mine(safeLag);
  }
  const missing = (await additions?.(url)) ?? [];
  for (const call of missing) await make(call);
  if (missing.length > 0) await mine(safeLag);

  const tick = (): Promise<void> =>
    inTurn(async () => (blockMs || owed > 0 ? mine(Math.max(owed - 1, 0)) : undefined));
  // This fails only if anvil has exited, which `onExit` reports.
  const ticker = setInterval(() => tick().catch(() => {}), blockMs ?? BLOCK_MS);

  return {
    change: (wanted) =>
      inTurn(async () => {
        const call = typeof wanted === 'function' ? await wanted() : wanted;
        const answer = await make(call);
        if (call.method === 'eth_sendRawTransaction' && !answer.error && !blockMs) await mine(safeLag);
        return answer;
      }),
    catchUp: async () =>
      !blockMs && time < now() ? inTurn(async () => (time < now() ? mine(owed) : undefined)) : undefined,
    advanceClock: (seconds) =>
      inTurn(() => {
        lead += seconds;
        return mine(safeLag);
      }),
    reorgAfter: (block) =>
      inTurn(async () => {
        const depth = Number(await resultOf(url, 'eth_blockNumber')) - block;
        if (!Number.isInteger(block) || block < 0 || depth < 0 || depth > MAX_REORG_BLOCKS) return undefined;
        await make({ method: 'anvil_rollback', params: [depth] });
        for (let made = 0; made <= depth; made += 1) await mine(safeLag);
        return depth;
      }),
    setMining: (isOn) =>
      inTurn(() => {
        isMining = isOn;
        return mine(safeLag);
      }),
    async stop() {
      clearInterval(ticker);
      await turn;
    },
  };
}
