// The nodes that a network's setting lists. One is in use at a time, and when it fails the next takes over.

import { setTimeout as sleep } from 'node:timers/promises';
import { Counter, Histogram } from 'prom-client';
import { cached } from '../platform/cached.js';
import { Unavailable } from '../platform/errors.js';
import type { NetworkDefinition } from './network.js';
import { nodeUrls } from './node-urls.js';
import { createThrottle, MAX_PAUSE_MS, type Throttle } from './throttle.js';

/** Then the first node is tried again. */
const RETURN_AFTER_MS = 300_000;
/** No reading that a proof can rest on is reused for this long. */
const READINGS_LAST_MS = 1000;

const labelNames = ['network', 'node'];
const errors = new Counter({
  name: 'purser_node_errors_total',
  help: 'Calls by this process that a node left unanswered (down) or refused for their rate (rate).',
  labelNames: [...labelNames, 'kind'],
  registers: [],
});
const latency = new Histogram({
  name: 'purser_node_request_seconds',
  help: 'How long a node took over the calls by this process that it answered.',
  labelNames,
  buckets: [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10],
  registers: [],
});
export const NODE_METRICS = [errors, latency];

/** The node's own trouble, which says nothing of the call. The caller gets `cause`. */
export class NodeFault extends Error {
  constructor(
    readonly kind: 'down' | 'rate',
    cause: unknown,
    readonly retryAfter?: string | undefined,
  ) {
    super(kind, { cause });
  }
}

export interface NodeCall<Result> {
  method: string;
  /** It must be safe to repeat. */
  send(url: string): Promise<Result>;
  /** For how long it may wait for its turn at a node that limits its rate. */
  maxWaitMs?: number | undefined;
  /** Calls with the same key that wait for their turn are sent once. */
  key?: string;
}

export interface Nodes {
  call<Result>(call: NodeCall<Result>): Promise<Result>;
  /**
   * For a conclusion from several reads, such as that a payment is dead: throws if another node took over meanwhile.
   * `check` throws the same, for whatever is stored on the way.
   */
  asOne<Result>(read: (check: () => void) => Promise<Result>): Promise<Result>;
}

interface Node {
  url: string;
  labels: { network: string; node: string };
  throttle: Throttle;
  waiting: Map<string, Promise<unknown>>;
  requireSameChain(): Promise<void>;
}

/** What tells one chain from another. Without `known`, the first node that answers decides. */
export interface Identity {
  read(url: string): Promise<string>;
  known: string | undefined;
}

export function createNodes(
  { title, setting }: Pick<NetworkDefinition, 'title' | 'setting'>,
  list: string,
  identity: Identity,
): Nodes {
  let expected = identity.known;
  const nodes = nodeUrls(list).map(
    (url, index): Node => ({
      url,
      // A URL's path or query often holds a key.
      labels: { network: title.toLowerCase(), node: `${index + 1} ${new URL(url).hostname}` },
      throttle: createThrottle(title),
      waiting: new Map(),
      requireSameChain: cached(Number.POSITIVE_INFINITY, async () => {
        const actual = await identity
          .read(url)
          .catch((error) =>
            Promise.reject(error instanceof NodeFault ? error : new NodeFault('down', error)),
          );
        expected ??= actual;
        if (actual !== expected)
          throw new NodeFault(
            'down',
            new Unavailable(`Node ${index + 1} of ${setting} is of chain ${actual}, and not of ${expected}`),
          );
      }),
    }),
  );
  let inUse = { index: 0, since: Number.NEGATIVE_INFINITY };

  function use(index: number): void {
    if (index !== inUse.index) inUse = { index, since: performance.now() };
  }

  async function sendTo<Result>(
    node: Node,
    { method, send, maxWaitMs, key = '' }: NodeCall<Result>,
  ): Promise<Result> {
    const turn = await node.throttle.turn(method, maxWaitMs).finally(() => node.waiting.delete(key));
    const stopTimer = latency.startTimer(node.labels);
    try {
      if (nodes.length > 1) await node.requireSameChain();
      const result = await send(node.url);
      turn.answered();
      stopTimer();
      return result;
    } catch (error) {
      if (!(error instanceof NodeFault)) {
        turn.answered();
        stopTimer();
        throw error;
      }
      errors.inc({ ...node.labels, kind: error.kind });
      // A plan that is used up is as good as down.
      const isUsedUp = error.kind === 'rate' && turn.refused(error.retryAfter) >= MAX_PAUSE_MS;
      throw isUsedUp ? new NodeFault('down', error.cause) : error;
    }
  }

  function join<Result>(node: Node, call: NodeCall<Result>): Promise<Result> {
    if (!call.key) return sendTo(node, call);
    const shared = (node.waiting.get(call.key) as Promise<Result> | undefined) ?? sendTo(node, call);
    node.waiting.set(call.key, shared);
    return shared;
  }

  return {
    async call(call) {
      if (performance.now() - inUse.since > RETURN_AFTER_MS) use(0);
      for (let failures = 0; ; ) {
        const used = inUse;
        try {
          const result = await join(nodes[used.index] as Node, call);
          // A late answer of the last node must not mix with those of the present one.
          if (used === inUse) return result;
        } catch (error) {
          if (!(error instanceof NodeFault)) throw error;
          if (error.kind === 'down' && used === inUse) use((used.index + 1) % nodes.length);
          if (used === inUse || ++failures >= nodes.length) throw error.cause;
        }
      }
    },

    async asOne(read) {
      const used = inUse;
      const staleMs = used.since + READINGS_LAST_MS - performance.now();
      if (staleMs > 0) await sleep(staleMs);
      function check(): void {
        if (used !== inUse)
          throw new Unavailable(`Another node of ${setting} has taken over in the middle of a reading`);
      }
      const result = await read(check);
      check();
      return result;
    },
  };
}
