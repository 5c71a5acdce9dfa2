import { once } from 'node:events';
import { request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import sql from 'sql-template-tag';
import { withDatabase } from '../../support/org.js';
import { eventually } from '../../support/wait.js';
import { newBaseAgent } from '../base/agent.js';

export const RETRY = { 'x-stainless-retry-count': '1' };

export const throughProxy = (apiUrl: string, url: string) => `${apiUrl}/proxy/${url.replace('://', '/')}`;

/** An agent with funds on both networks and a key of its own, and ways to call through the proxy. */
export async function newCaller(stack, fields = {}, newAgent = newBaseAgent) {
  const agent = await newAgent(stack, fields);
  const client = await agent.org.asAgent(agent.wallet);

  /** Resolves with the head of the reply. Unlike `fetch`, it adds no header and changes no path. */
  async function open(url, { method = 'GET', headers = {}, body, signal, apiUrl = stack.apiUrl } = {}) {
    const path = url.startsWith('/') ? url : throughProxy('', url);
    const all = Object.entries({ authorization: `Bearer ${client.key}`, ...headers });
    const sent = request(apiUrl, {
      method: body && method === 'GET' ? 'POST' : method,
      path,
      headers: Object.fromEntries(all.filter(([, value]) => value !== undefined)),
      signal,
      agent: false,
    });
    const [reply] = await once(sent.end(body && Buffer.from(body)), 'response');
    sent.on('error', () => {});
    return reply;
  }

  async function call(url, options = {}) {
    const reply = await open(url, options);
    const { statusCode: status, headers } = reply;
    const text = (await buffer(reply)).toString();
    const error = headers['purser-error'] && JSON.parse(text).error;
    return { status, headers, text, error, id: headers['purser-payment'] ?? error?.payment?.id };
  }

  const payments = (query = '') => agent.org.all(`/v1/payments${query}`);
  const waiting = () => eventually(async () => (await payments('?status=awaiting_approval'))[0]);

  /** Waits until its payments, oldest first, have come to these outcomes. */
  const expectOutcomes = (...outcomes) =>
    eventually(async () => {
      const all = (await payments()).reverse();
      expect(all.map(({ call }) => call.outcome)).toEqual(outcomes);
      return all;
    }, 30_000);

  return { ...agent, client, key: client.key, open, call, payments, waiting, expectOutcomes };
}

/** Makes a scripted seller collect, and then leaves the reply to `answer`. */
export function collectThen(seller, answer) {
  seller.onPaid = async (response) => {
    const receipt = await seller.collect(JSON.parse(atob(response.req.headers['payment-signature'])));
    if (!receipt.success) return seller.ask(response);
    return answer(response.setHeader('payment-response', btoa(JSON.stringify(receipt))));
  };
}

export const distinctCredentials = (seller) =>
  new Set(seller.credentials.map(({ payload }) => JSON.stringify(payload))).size;

/** Nothing in the API shows that Purser has noticed a hang-up. */
export function untilCallerIsGone(stack, { id }) {
  const isGone = (db) => db.first(sql`select from paid_calls where id = ${id} and not is_awaited`);
  return withDatabase(stack, (db) => eventually(() => isGone(db)));
}
