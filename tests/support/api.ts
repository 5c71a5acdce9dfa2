import { randomBytes } from 'node:crypto';
import bs58 from 'bs58';

/** The header that asks for a 202 at once. */
export const ASYNC = { prefer: 'respond-async' };

export function randomAddress(): string {
  return bs58.encode(randomBytes(32));
}

/** A plain HTTP client for the API. `send` answers whatever came; the others insist on 200. */
export function apiClient(apiUrl: string, key: string) {
  async function send(method: string, path: string, body?: unknown, headers: Record<string, string> = {}) {
    const isRaw = typeof body === 'string' || body instanceof Uint8Array;
    const response = await fetch(apiUrl + path, {
      method,
      headers: { authorization: `Bearer ${key}`, 'content-type': 'application/json', ...headers },
      body: isRaw ? (body as string) : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.startsWith('application/json');
    return {
      status: response.status,
      headers: response.headers,
      text,
      body: isJson ? JSON.parse(text) : undefined,
    };
  }

  function ok(method: string) {
    return async (path: string, body?: unknown, headers?: Record<string, string>) => {
      const answer = await send(method, path, body, headers);
      if (answer.status !== 200)
        throw new Error(`${method} ${path} answered ${answer.status}: ${answer.text}`);
      return answer.body;
    };
  }

  const [get, post] = [ok('GET'), ok('POST')];
  const payee = randomAddress();
  let agents = 0;

  /** Every item of a list, newest first. */
  async function all(path: string, kept = (item) => item) {
    const items = [];
    for (let cursor = ''; ; ) {
      const page = await get(`${path}${path.includes('?') ? '&' : '?'}limit=200${cursor}`);
      items.push(...page.data.map(kept));
      if (!page.has_more) return items;
      cursor = `&cursor=${page.next_cursor}`;
    }
  }

  /** A wallet, funded with 100 USDC unless `funds` says otherwise, under a policy of its own if one is given. */
  async function newWallet({
    policy,
    funds = '100',
    ...fields
  }: { policy?: object; funds?: string | null } & Record<string, unknown> = {}) {
    const policy_id = policy ? (await post('/v1/policies', policy)).id : undefined;
    const wallet = await post('/v1/wallets', { agent_id: `agent-${++agents}`, policy_id, ...fields });
    return funds ? post(`/v1/wallets/${wallet.id}/fund`, { amount: funds }) : wallet;
  }

  /** Asks for a payment to `payee`, and answers whatever came, with the payment from either place it can be. */
  async function pay(
    wallet: { agent_id: string },
    amount: string | number,
    fields: object = {},
    headers?: Record<string, string>,
  ) {
    const answer = await send(
      'POST',
      '/v1/payments',
      { agent_id: wallet.agent_id, to: payee, amount, ...fields },
      headers,
    );
    return { ...answer, payment: answer.body.error ? answer.body.error.payment : answer.body };
  }

  /** A client with a new agent key for the wallet. */
  async function asAgent(wallet: { agent_id: string }) {
    return apiClient(apiUrl, (await post('/v1/keys', { role: 'agent', agent_id: wallet.agent_id })).key);
  }

  return {
    apiUrl,
    key,
    payee,
    send,
    get,
    post,
    patch: ok('PATCH'),
    put: ok('PUT'),
    delete: ok('DELETE'),
    all,
    newWallet,
    pay,
    asAgent,
  };
}
