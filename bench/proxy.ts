import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { throughProxy } from '../tests/money/proxy/caller.js';
import { startBaseMppSeller, startBaseX402Seller } from '../tests/support/base-sellers.js';
import { newOrg } from '../tests/support/org.js';
import { startReceiver } from '../tests/support/receiver.js';
import { addedOnBase, baseBuyer } from './base.js';
import type { Figure, Rounds } from './measure.js';
import { alternate, median, ratio, run } from './measure.js';
import type { Rig } from './rig.js';
import { behindTls, trustingTls } from './tls.js';

const STREAMS = 1000;
const MIB = 2 ** 20;
const READER_BYTES_PER_MS = 30_000;

/** A `fetch` through the proxy, for a new agent key of the wallet. */
export async function proxyFetch(
  org: Awaited<ReturnType<typeof newOrg>>,
  wallet: { agent_id: string },
): Promise<(url: string) => Promise<Response>> {
  const { key } = await org.asAgent(wallet);
  return (url) => fetch(throughProxy(org.apiUrl, url), { headers: { 'purser-key': key } });
}

/** Resolves at the first byte of the body. */
export async function firstByte(replying: Promise<Response>): Promise<void> {
  const response = await replying;
  if (response.status !== 200) throw new Error(`A call got ${response.status}: ${await response.text()}`);
  const reader = response.body.getReader();
  await reader.read();
  reader.releaseLock();
  void response.body.pipeTo(new WritableStream());
}

function added(work: string, rounds: Rounds): Figure {
  const value = median(rounds.map(([ours, direct]) => ours - direct));
  return { work, measured: `${value.toFixed(2)} ms`, value, target: { atMost: 5 } };
}

const trusting = async (rig: Rig): Promise<Rig> => ({
  ...rig,
  apiUrl: await rig.restartApi(trustingTls(rig)),
});

/** What the proxy adds where nothing is paid. */
export async function free(rig: Rig): Promise<Figure[]> {
  const org = await newOrg(await trusting(rig));
  const ours = await proxyFetch(org, await org.newWallet({ policy: { daily_budget: '50' } }));
  let stream: NodeJS.WritableStream;
  const url = await behindTls(
    await startReceiver(({ path }, response) => {
      stream = response;
      return path === '/stream' ? response.flushHeaders() : response.end('free');
    }),
  );
  const requests = (get: typeof ours) => async (): Promise<number> =>
    (await run(300, 1, async () => (await get(url)).text())).medianMs;
  const chunks = (get: typeof ours) => async (): Promise<number> => {
    const reader = (await get(`${url}/stream`)).body.getReader();
    const { medianMs } = await run(300, 1, () =>
      Promise.all([stream.write('data: a word\n\n'), reader.read()]),
    );
    await reader.cancel();
    return medianMs;
  };
  return [
    added('What a free request adds, median', await alternate(requests(ours), requests(fetch))),
    added('What each chunk of a stream adds, median', await alternate(chunks(ours), chunks(fetch))),
  ];
}

async function growth(rig: Rig, work: string, load: () => Promise<void>): Promise<Figure> {
  const resident = (): number =>
    Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${rig.apiPid()}/status`, 'utf8'))?.[1]) / 1000;
  const before = resident();
  let most = before;
  const sampling = setInterval(() => {
    most = Math.max(most, resident());
  }, 50);
  await load().finally(() => clearInterval(sampling));
  return {
    work,
    measured: `${(most - before).toFixed(0)} MB`,
    value: most - before,
    target: { atMost: 200 },
  };
}

/** Paid streams, from a seller that collects at once. */
async function memory(rig: Rig): Promise<Figure[]> {
  const { org, wallet } = await baseBuyer(rig);
  const ours = await proxyFetch(org, wallet);
  const closing = new AbortController();
  const closed = once(closing.signal, 'abort');
  const seller = await startBaseMppSeller(rig, {
    price: 1000n,
    async handle({ path }, response) {
      if (path === '/large') return pipeline(Readable.from(Array(1024).fill(Buffer.alloc(MIB))), response);
      response.write('a word');
      await closed;
      return response.end();
    },
  });
  const url = await behindTls(seller);
  const large = await growth(rig, "The API's growth, 1 GiB to a slow reader", async () => {
    let size = 0;
    const startedAt = Date.now();
    for await (const chunk of (await ours(`${url}/large`)).body) {
      size += chunk.length;
      const ahead = startedAt + size / READER_BYTES_PER_MS - Date.now();
      if (ahead > 0) await sleep(ahead);
    }
    if (size !== 1024 * MIB) throw new Error(`Only ${size} bytes came`);
  });
  const many = await growth(rig, `The API's growth, ${STREAMS} open paid streams`, async () => {
    await run(STREAMS, 16, () => firstByte(ours(url)));
    await sleep(1000);
  }).finally(() => closing.abort());
  return [large, many];
}

/** What a paid call on Base adds to the official client's time to the first byte. */
async function paidOnBase(rig: Rig): Promise<Figure[]> {
  const { org, wallet, payingFetch } = await baseBuyer(rig);
  const ours = await proxyFetch(org, wallet);
  const seller = await startBaseX402Seller(rig, { price: 2000n });
  const url = await behindTls(seller);
  const rounds = await addedOnBase(
    rig,
    () => firstByte(ours(url)),
    () => firstByte(payingFetch(url)),
  ).finally(seller.close);
  // On release 1.1.0, /v1/pay adds 0.69 of two workflows.
  return [
    ratio('What a proxied call on Base adds, against one workflow', rounds.added, ' ms', { atMost: 1.38 }),
  ];
}

export async function proxy(rig: Rig): Promise<Figure[]> {
  const own = await trusting(rig);
  return [...(await paidOnBase(own)), ...(await memory(own))];
}
