// Node can be told to send every `fetch` through the environment's proxy, which would then read the API key.

type Fetch = (url: string, init: RequestInit) => Promise<Response>;

// The SDK is also compiled for browsers, so it declares the little that it uses of Node.
interface NodeReply {
  statusCode: number;
  headersDistinct: Record<string, string[]>;
}

interface NodeProcess {
  env: Record<string, string | undefined>;
  execArgv?: string[];
  getBuiltinModule(name: 'stream'): { Readable: { toWeb(reply: NodeReply): ReadableStream<Uint8Array> } };
  getBuiltinModule(name: 'http' | 'https'): {
    request(
      url: string,
      options: object,
      onReply: (reply: NodeReply) => void,
    ): { on(event: 'error', listener: (error: Error) => void): unknown; end(body: unknown): void };
  };
}

const LOOPBACK = /^((.+\.)?localhost\.?|127(\.\d+){3}|0\.0\.0\.0|\[::1?\]|\[::ffff:7f\w\w:\w+\])$/;
/** `new Response` refuses a body with these. */
export const BODILESS_STATUSES = [204, 205, 304];

const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 20;

const globalFetch: Fetch = (url, init) => fetch(url, init);

function usesEnvProxy({ env, execArgv = [] }: NodeProcess): boolean {
  return env.NODE_USE_ENV_PROXY === '1' || /--use[-_]env[-_]proxy/.test(`${execArgv} ${env.NODE_OPTIONS}`);
}

async function send(
  node: NodeProcess,
  url: string,
  { method, headers, body, signal }: RequestInit,
): Promise<Response> {
  const http = node.getBuiltinModule(/^https:/i.test(url) ? 'https' : 'http');
  const reply = await new Promise<NodeReply>((resolve, reject) => {
    // The global agent has the proxy too.
    const request = http.request(url, { method, headers, signal, agent: false }, resolve);
    request.on('error', reject);
    request.end(body);
  });
  const stream = node.getBuiltinModule('stream').Readable.toWeb(reply);
  return new Response(BODILESS_STATUSES.includes(reply.statusCode) ? null : stream, {
    status: reply.statusCode,
    headers: Object.entries(reply.headersDistinct).flatMap(([name, values]) =>
      values.map((value): [string, string] => [name, value]),
    ),
  });
}

/** As much of `fetch` as the SDK uses. Only the proxy's redirects are followed, and they lead back to Purser. */
async function follow(node: NodeProcess, url: string, init: RequestInit, hops = 0): Promise<Response> {
  const response = await send(node, url, init);
  const { status, headers } = response;
  const location = headers.get('location');
  if (init.redirect !== 'follow' || !location || !REDIRECTS.includes(status)) return response;
  await response.body?.cancel();
  if (hops === MAX_REDIRECTS) throw new TypeError(`There are more than ${MAX_REDIRECTS} redirects.`);
  const becomesGet = status === 303 ? init.method !== 'HEAD' : status < 303 && init.method === 'POST';
  const next = becomesGet ? { ...init, method: 'GET', body: null } : init;
  return follow(node, new URL(location, url).href, next, hops + 1);
}

/** The global `fetch`, unless Node would send that through the environment's proxy. */
export function directFetch(): Fetch {
  const node = (globalThis as unknown as { process?: NodeProcess }).process;
  return node?.env && 'getBuiltinModule' in node && usesEnvProxy(node)
    ? (url, init) => follow(node, url, init)
    : globalFetch;
}

export function defaultFetch(baseUrl: string): Fetch {
  return LOOPBACK.test(new URL(baseUrl).hostname) ? directFetch() : globalFetch;
}
