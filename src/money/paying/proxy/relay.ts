// The paid request of a proxied call: its reply goes to the caller as it comes, and what came of it is stored.

import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { SellerResponse } from '../../../contracts/schemas/paid-call.js';
import { MAX_RESPONSE_BYTES } from '../../../contracts/schemas/paid-call.js';
import { ApiError, describeError } from '../../../platform/errors.js';
import { writeChunk } from '../../../platform/http/foreign-reply.js';
import type { ReplyStream } from '../../../platform/outbound/client.js';
import { decodeReply } from '../../../platform/outbound/decode.js';
import { OutboundError } from '../../../platform/outbound/errors.js';
import { collect } from '../../../platform/outbound/stream.js';
import type { Spool } from '../../../platform/spool.js';
import { NODE_PATIENCE_MS, unlessSlow } from '../../../platform/unless-slow.js';
import { readPayment } from '../../../store/spends.js';
import { afterRefusal } from '../calls/earlier.js';
import { endToEnd, responseOf } from '../calls/exchange.js';
import type { Issued } from '../calls/obtain.js';
import { followReceipt, isPurchaseVisible } from '../calls/purchase.js';
import { presentPayment } from '../spends/present.js';
import type { Passage } from './reply.js';
import { sendHead } from './reply.js';

const EVIDENCE_BYTES = 64 * 1024;
const VISIBILITY_POLL_MS = 500;
const VISIBILITY_MS = 60_000;

/** A copy is in memory, several times over, while it is sealed and stored. */
const storing = pLimit(2);

export interface Relay extends Passage {
  /** Sends the request with these further headers. */
  send(credential: Record<string, string>): Promise<ReplyStream>;
  newSpool(): Spool;
  /** Whether a repeat is to get a copy of the reply. */
  isKeyed: boolean;
  closing: AbortSignal;
}

/** A seller may refuse funds that it cannot see yet. It is then offered the same credential once it can. */
async function sendOnceVisible(
  { services, send, response }: Relay,
  { purchase, headers }: Issued,
): Promise<ReplyStream> {
  const isVisible = (): Promise<boolean> => isPurchaseVisible(services, purchase).catch(() => false);
  const wasVisible = isVisible();
  const reply = await send(headers);
  if (reply.status !== 402 || (await wasVisible)) return reply;
  reply.close();
  const giveUpAt = Date.now() + VISIBILITY_MS;
  while (!(await isVisible()) && Date.now() < giveUpAt && !response.destroyed)
    await sleep(VISIBILITY_POLL_MS);
  return send(headers);
}

/** The seller's receipt is only a shortcut: the workflow finds the payment without it. */
function bookReceipt({ services }: Relay, { purchase }: Issued, { headers }: ReplyStream): Promise<unknown> {
  return followReceipt(services, purchase, { headers: endToEnd(headers) }).catch((err) =>
    services.log.debug({ err }, 'a receipt was not followed'),
  );
}

/** What was read of a body. `copy` has its start, or all of it if `isCopyWhole`. */
interface Read {
  ending: 'whole' | 'stopped' | 'broken';
  isCopyWhole: boolean;
}

/** Passes the body on, and copies up to `maxBytes` of it. With `readsOn` it does that for a caller who has gone too. */
async function pump(
  { response, closing }: Relay,
  reply: ReplyStream,
  { copy, maxBytes, readsOn }: { copy: Spool; maxBytes: number; readsOn: boolean },
): Promise<Read> {
  let isCopyWhole = true;
  const stopped = (): Read => ({ ending: closing.aborted ? 'broken' : 'stopped', isCopyWhole: false });
  if (!readsOn) response.once('close', reply.close);
  try {
    for await (const chunk of reply.body) {
      const writing = writeChunk(response, chunk);
      if (isCopyWhole) {
        const part = chunk.subarray(0, maxBytes - copy.size);
        isCopyWhole =
          (part.length === 0 || (await copy.write(part).catch(() => false))) && part.length === chunk.length;
      }
      await writing;
      if (response.destroyed && !(readsOn && isCopyWhole)) return stopped();
    }
    return { ending: 'whole', isCopyWhole };
  } catch {
    return response.destroyed && !readsOn ? stopped() : { ending: 'broken', isCopyWhole: false };
  }
}

async function storedResponse(
  { status, headers }: ReplyStream,
  copy: Spool,
  isWhole: boolean,
): Promise<SellerResponse> {
  const reply = {
    status,
    headers,
    body: await buffer(copy.read()),
    truncated: !isWhole && ('connection' as const),
  };
  return responseOf(await decodeReply(reply, status < 400 && isWhole ? MAX_RESPONSE_BYTES : EVIDENCE_BYTES));
}

async function relayFailure(relay: Relay, issued: Issued, reply: ReplyStream, copy: Spool): Promise<void> {
  const { services, response } = relay;
  const { attempt, purchase } = issued;
  // The caller may retry the moment it has the head, and that must not look like a second, separate call.
  await Promise.all([attempt.abandon(), unlessSlow(bookReceipt(relay, issued, reply), NODE_PATIENCE_MS)]);
  const payment = await readPayment(services.db, purchase.payment.id).catch(() => purchase.payment);
  if (payment.status === 'settled') response.set('X-Should-Retry', 'false');
  if (!response.destroyed) sendHead(relay, reply, payment);
  const { ending, isCopyWhole } = await pump(relay, reply, { copy, maxBytes: EVIDENCE_BYTES, readsOn: true });
  await attempt.end({ response: await storedResponse(reply, copy, isCopyWhole), silence: null });
  if (ending === 'whole') response.end();
}

async function relayContent(relay: Relay, issued: Issued, reply: ReplyStream, copy: Spool): Promise<void> {
  const { response, isKeyed } = relay;
  const { attempt, purchase } = issued;
  const isLost = response.destroyed;
  const keeps = isKeyed || isLost;
  if (!isLost) sendHead(relay, reply, purchase.payment);
  const booking = bookReceipt(relay, issued, reply);
  const maxBytes = keeps ? MAX_RESPONSE_BYTES : EVIDENCE_BYTES;
  const { ending, isCopyWhole } = await pump(relay, reply, { copy, maxBytes, readsOn: isLost });

  const isReceived = !isLost && ending !== 'broken';
  if (isReceived && !(keeps && isCopyWhole)) {
    await attempt.end({ response: null, silence: null, status: reply.status }, 'received');
  } else {
    await storing(async () => {
      const stored = await storedResponse(reply, copy, isCopyWhole);
      // Decoded, it can be too long to keep although it was passed on whole.
      const answer =
        isReceived && stored.truncated ? { response: null, status: reply.status } : { response: stored };
      await attempt.end({ ...answer, silence: null }, isReceived ? 'received' : undefined);
    });
  }
  if (ending === 'whole') response.end();
  else response.destroy();
  await booking;
}

/** Sends the credential and relays what comes of it. Until the reply begins, it goes on even if the caller has gone. */
export async function relayPaid(relay: Relay, issued: Issued): Promise<void> {
  const { services, response } = relay;
  const { attempt, purchase, isResent } = issued;
  const { id } = purchase.payment;
  let reply: ReplyStream | undefined;
  const onHangUp = (): unknown => (reply && response.headersSent) || attempt.abandon();
  response.once('close', onHangUp);
  const copy = relay.newSpool();
  try {
    reply = await sendOnceVisible(relay, issued);
    if (reply.status === 402 && isResent) {
      await attempt.end({ response: responseOf(await collect(reply, EVIDENCE_BYTES)), silence: null });
      throw await afterRefusal(services, id);
    }
    await (reply.status < 400 ? relayContent : relayFailure)(relay, issued, reply, copy);
    if (!response.writableEnded) response.destroy();
  } catch (error) {
    await attempt.end({ response: null, silence: describeError(error) });
    if (!(error instanceof OutboundError)) throw error;
    const payment = presentPayment(services, await readPayment(services.db, id));
    const message = `${error.message}. The seller may still collect the payment, and a repeat is not paid twice.`;
    throw new ApiError(502, 'no_response', message, { payment });
  } finally {
    response.off('close', onHangUp);
    reply?.close();
    await copy.close();
  }
}
