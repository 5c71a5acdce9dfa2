// The head of a seller's reply, as the proxy's caller gets it.

import type { Response } from 'express';
import { formatAmount } from '../../../contracts/amount.js';
import { isHeaderName } from '../../../contracts/header-name.js';
import { isSafeHeader, SENDABLE, writeChunk } from '../../../platform/http/foreign-reply.js';
import type { ReplyStream } from '../../../platform/outbound/client.js';
import type { Content } from '../../../platform/outbound/stream.js';
import type { PaymentRow } from '../../../store/spends.js';
import { readPayment } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { repeatRefusal } from '../calls/earlier.js';
import { RECEIPT_HEADERS } from '../calls/exchange.js';
import { readJsonRpc, underOwnId } from '../calls/json-rpc.js';
import { REDIRECTS } from '../calls/redirect.js';
import { readAnswer } from '../calls/store.js';
import { asEvent, isEventStream } from '../calls/tool-reply.js';
import type { Hop } from './hops.js';
import { proxiedLocation, proxyPath } from './hops.js';
import { OWN_COOKIE } from './request.js';

export interface Passage {
  services: Services;
  response: Response;
  url: string;
  hop: Hop;
}

/** A reply whose `status` is what it counts as. An MCP call's has another for its caller. */
export type Shown = ReplyStream & { shownStatus?: number };

/** Confines a cookie to its seller's part of the proxy. Undefined for one that could pass for Purser's own. */
function confinedCookie(cookie: string, root: string): string | undefined {
  const [pair = '', ...attributes] = cookie.split(';');
  if (OWN_COOKIE.test(pair) || !/^[^=]*[^=\s][^=]*=/.test(pair)) return undefined;
  const path = attributes.map((one) => /^\s*path\s*=\s*(\/.*?)\s*$/i.exec(one)?.[1]).findLast(Boolean);
  const others = attributes.filter((one) => !/^\s*(domain|path)\s*(=|$)/i.test(one));

  return [pair, ...others, ` Path=${root}${path ?? '/'}`].join(';');
}

function passedValue({ services, url, hop }: Passage, name: string, value: string): string | undefined {
  if (name === 'set-cookie') return confinedCookie(value, proxyPath(services, new URL(url)));
  return name === 'location' ? proxiedLocation(services, value, url, hop) : value;
}

/** `payment` is given if the reply was paid for. An MCP call may have had its head already. */
export function sendHead(
  passage: Passage,
  reply: Pick<Shown, 'status' | 'headers' | 'shownStatus'>,
  payment?: PaymentRow,
): void {
  const { response } = passage;
  if (response.headersSent) return;
  const { headers, shownStatus: status = reply.status } = reply;
  const paidBy = payment?.id ?? passage.hop.paidBy;
  const carries =
    (payment !== undefined || passage.hop.carries) && !RECEIPT_HEADERS.some((name) => name in headers);
  // Any other Location names a resource, which may have a price of its own.
  const hop = REDIRECTS.includes(status)
    ? { hasLeft: passage.hop.hasLeft, paidBy, carries }
    : { hasLeft: passage.hop.hasLeft };
  for (const [name, given = []] of Object.entries(headers)) {
    if (name !== 'set-cookie' && name !== 'content-length' && !isSafeHeader(name, reply)) continue;
    const values = [given].flat().flatMap((value) => passedValue({ ...passage, hop }, name, value) ?? []);
    const sendable = values.filter((value) => SENDABLE.test(value));
    if (sendable.length > 0 && isHeaderName(name) && !(name === 'x-should-retry' && response.hasHeader(name)))
      response.setHeader(name, sendable);
  }
  if (payment) response.set({ 'Purser-Payment': payment.id, 'Purser-Amount': formatAmount(payment.amount) });
  response.writeHead(status).flushHeaders();
}

/** Passes on a reply that no payment hangs on. */
export async function passOn(passage: Passage, reply: Shown): Promise<void> {
  const { response } = passage;
  try {
    sendHead(passage, reply);
    response.once('close', reply.close);
    for await (const chunk of reply.body) {
      if (response.destroyed) return;
      await writeChunk(response, chunk);
    }
    response.end();
  } catch {
    // Cutting the connection is the only way left to say that the reply is not whole.
    response.destroy();
  } finally {
    reply.close();
  }
}

/** Gives a repeat the reply that was kept for it. */
export async function sendKept(passage: Passage, paymentId: string, body: Content): Promise<void> {
  const { services, response } = passage;
  const [payment, answer, rpc] = await Promise.all([
    readPayment(services.db, paymentId),
    readAnswer(services, paymentId),
    readJsonRpc(body),
  ]);
  const kept = typeof answer === 'object' ? answer.response : null;
  const text = kept && rpc && kept.body_encoding === 'utf8' ? underOwnId(kept.body, rpc) : kept?.body;
  if (!kept || text === undefined) throw repeatRefusal(services, 'already_paid', payment);
  const bytes = Buffer.from(
    response.headersSent && !isEventStream(kept) ? asEvent(text) : text,
    kept.body_encoding,
  );
  const headers = { ...kept.headers, 'set-cookie': kept.set_cookies, 'content-length': String(bytes.length) };
  sendHead(passage, { status: kept.status, headers }, payment);
  response.end(bytes);
}
