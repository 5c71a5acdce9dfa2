import { setTimeout as sleep } from 'node:timers/promises';
import { Connection, type FetchFn, type SignatureStatus } from '@solana/web3.js';
import { request } from 'undici';
import { describeError, Unavailable } from '../../../platform/errors.js';
import { nodeUrls } from '../../node-urls.js';
import { createNodes, NodeFault, type Nodes } from '../../nodes.js';
import { SOLANA } from '../definition.js';

const RPC_TIMEOUT_MS = 10_000;
/** A sender that would wait longer for its turn looks whether an earlier copy has landed, and tries again. */
const SEND_WAIT_MS = 2000;
const RETRY_WAITS_MS = [50, 150, 400, 1000];

/** Some providers answer HTTP 200 and put the refusal in the body. */
const RATE_ERROR = /^\s*\{[^[]{0,100}"error"\s*:\s*\{[^[]{0,300}"code"\s*:\s*(429|-32429)\b/;
/** Agave's, while it is far behind the cluster. */
const UNHEALTHY = /^\s*\{[^[]{0,100}"error"\s*:\s*\{[^[]{0,300}"code"\s*:\s*-32005\b/;
/** As Agave and the providers say that one call names too many accounts or signatures. */
const TOO_MANY = /too many inputs|limited to an? \d+ range|HTTP 413/i;

function unavailable(error: unknown): Unavailable {
  if (error instanceof Unavailable) return error;
  // web3.js lists every address of the call before the node's own words.
  const cause = describeError(error).replace(/ \w{32,44}(,\w{32,44})+/, '');
  return new Unavailable(`The Solana RPC node is unavailable: ${cause.slice(0, 300)}`);
}

/** Whether the same call would work with fewer inputs. */
export function isTooLarge(error: unknown): boolean {
  return TOO_MANY.test(describeError(error));
}

/** With a deadline, and at a fraction of the cost of `fetch`. */
async function post(url: string, body: string): Promise<string> {
  const down = (error: unknown): never => {
    throw new NodeFault('down', error);
  };
  const reply = await request(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
    headersTimeout: RPC_TIMEOUT_MS,
    bodyTimeout: RPC_TIMEOUT_MS,
  }).catch(down);
  const text = await reply.body.text().catch(down);
  const { statusCode } = reply;
  const [retryAfter] = [reply.headers['retry-after']].flat();
  const refusal = statusCode === 200 ? undefined : new Error(`it answered HTTP ${statusCode}`);
  if (statusCode === 429 || (statusCode === 503 && retryAfter) || RATE_ERROR.test(text))
    throw new NodeFault('rate', refusal ?? new Error('it refused the call for its rate limit'), retryAfter);
  if (statusCode === 413) throw refusal;
  return refusal || UNHEALTHY.test(text) ? down(refusal ?? new Error('it is behind the cluster')) : text;
}

async function genesisHashAt(url: string): Promise<string> {
  const { result } = JSON.parse(await post(url, '{"jsonrpc":"2.0","id":1,"method":"getGenesisHash"}'));
  if (typeof result !== 'string') throw new Error('it does not say its genesis hash');
  return result;
}

export type Rpc = Connection & Pick<Nodes, 'asOne'>;

/** `rpcUrl` can list several nodes. Those of another cluster than `knownHash` are passed over. */
export function connect(rpcUrl: string, knownHash?: string): Rpc {
  const nodes = createNodes(SOLANA, rpcUrl, { read: genesisHashAt, known: knownHash });

  /** The part of `fetch` that web3.js uses. */
  async function fetch(
    _url: string,
    { body }: { body: string },
  ): Promise<Pick<Response, 'ok' | 'status' | 'text'>> {
    const method = /"method":"(\w+)"/.exec(body)?.[1] ?? '';
    const maxWaitMs = method === 'sendTransaction' ? SEND_WAIT_MS : undefined;
    const text = await nodes
      .call({ method, maxWaitMs, send: (url) => post(url, body) })
      .catch((error) => Promise.reject(unavailable(error)));
    return { ok: true, status: 200, text: async () => text };
  }

  const connection = new Connection(nodeUrls(rpcUrl)[0] ?? '', {
    commitment: 'confirmed',
    fetch: fetch as unknown as FetchFn,
    httpAgent: false,
  });
  return Object.assign(connection, { asOne: nodes.asOne });
}

/** Rides out a lost reply, a rate limit or a node that lags. Only for calls that are safe to repeat. */
export async function withRetries<Result>(call: () => Promise<Result>): Promise<Result> {
  for (let failures = 0; ; failures += 1) {
    try {
      return await call();
    } catch (error) {
      const wait = RETRY_WAITS_MS[failures];
      if (wait === undefined || isTooLarge(error)) throw unavailable(error);
      await sleep(wait);
    }
  }
}

export function isConfirmed(status: SignatureStatus | null | undefined): status is SignatureStatus {
  return status?.confirmationStatus === 'confirmed' || status?.confirmationStatus === 'finalized';
}
