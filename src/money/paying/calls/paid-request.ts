// The request that carries the payment, with the repeats and redirects that it can take to get the response.

import { setTimeout as sleep } from 'node:timers/promises';
import { MAX_REDIRECTS } from '../../../contracts/schemas/paid-call.js';
import { OutboundError, type Reply } from '../../../platform/outbound/client.js';
import type { Receive } from '../../../platform/outbound/reply-room.js';
import { withRoomForReply } from '../../../platform/outbound/reply-room.js';
import { rulesOf } from '../../../store/policies.js';
import type { PaymentRow } from '../../../store/spends.js';
import { readWallet } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import { barringViolation } from './barring.js';
import {
  type Asking,
  askSeller,
  endOf,
  paidToolOf,
  RECEIPT_HEADERS,
  responseOf,
  type SellerRequest,
} from './exchange.js';
import { isSameOrigin, redirectOf } from './redirect.js';
import type { Answer } from './store.js';
import { toolAnswerOf } from './tool-reply.js';

const REPEAT_PAUSES_MS = [250, 1000, 3000];
const GATEWAY_TIMEOUT = 504;

export interface PaidRequest {
  payment: PaymentRow;
  request: SellerRequest;
  credential: Record<string, string>;
  /** Whether the credential has an identifier, under which the seller repeats its response. */
  isRepeatable: boolean;
}

type Outcome = Reply | OutboundError;

function ask(receive: Receive, request: SellerRequest, asking: Asking): Promise<Outcome> {
  return askSeller({ request: receive }, request, asking).catch((error) =>
    error instanceof OutboundError && error.code !== 'aborted' ? error : Promise.reject(error),
  );
}

function isLost(outcome: Outcome): boolean {
  return (
    outcome instanceof OutboundError ||
    outcome.truncated === 'connection' ||
    outcome.status === GATEWAY_TIMEOUT
  );
}

/** A repeat counts only if it brings content: a refusal of it says nothing of the first request. */
async function askUntilAnswered(
  receive: Receive,
  { request, credential, isRepeatable }: PaidRequest,
  endsAt: number,
): Promise<Outcome> {
  const first = await ask(receive, request, { credential, endsAt });
  if (!isRepeatable || !isLost(first)) return first;
  for (const pauseMs of REPEAT_PAUSES_MS) {
    if (Date.now() + pauseMs >= endsAt) break;
    await sleep(pauseMs);
    const again = await ask(receive, request, { credential, endsAt });
    if (!isLost(again)) return 'status' in again && again.status < 400 ? again : first;
  }
  return first;
}

async function isBarred(
  services: Services,
  { wallet_id, session_id }: PaymentRow,
  { url }: SellerRequest,
): Promise<boolean> {
  const wallet = await readWallet(services.db, wallet_id);
  const rules = await rulesOf(services.db, wallet);
  const violation = await barringViolation(services, { wallet, endpoint: url, sessionId: session_id }, rules);
  return violation !== null;
}

/** Nothing is paid further on. A redirect that cannot be followed, or that leads to a 402, is itself the response. */
async function answerTo(services: Services, receive: Receive, paid: PaidRequest): Promise<Answer> {
  const endsAt = endOf(paid.request, true);
  const first = await askUntilAnswered(receive, paid, endsAt);
  if (first instanceof OutboundError) return { response: null, silence: first.message };

  let [request, reply] = [paid.request, first];
  let credential: Asking['credential'] = paid.credential;
  let receipt: Reply['headers'] = {};
  for (let redirects = 0; redirects < MAX_REDIRECTS; redirects += 1) {
    const next = redirectOf(request, reply);
    if (!next || (await isBarred(services, paid.payment, next))) break;
    receipt = {
      ...Object.fromEntries(Object.entries(reply.headers).filter(([name]) => RECEIPT_HEADERS.includes(name))),
      ...receipt,
    };
    if (!isSameOrigin(request, next) || Object.keys(receipt).length > 0) credential = undefined;
    const followed = await ask(receive, next, { credential, endsAt });
    if (followed instanceof OutboundError || followed.status === 402) break;
    [request, reply] = [next, followed];
  }
  const tool = await paidToolOf(request);
  const answer = tool && (await toolAnswerOf(tool, reply));
  const headers = { ...reply.headers, ...receipt, ...answer?.headers };
  return {
    response: responseOf({ ...reply, headers }, request),
    silence: null,
    status: answer?.status ?? reply.status,
  };
}

/** Makes the request, and hands what comes of it to `store`. The memory for a large reply is counted until that ends. */
export function makePaidRequest<Result>(
  services: Services,
  paid: PaidRequest,
  store: (answer: Answer) => Promise<Result>,
): Promise<Result> {
  return withRoomForReply(services.outbound, paid.payment.org_id, async (receive) =>
    store(await answerTo(services, receive, paid)),
  );
}
