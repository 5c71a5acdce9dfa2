import { z } from 'zod';
import { isHeaderName } from '../header-name.js';
import { MAX_TIMEOUT_SECONDS } from '../workflows/paid-call.js';
import { amountOrZero, httpUrl, payingAgent, reference, text, usdcText, wholeNumber } from './fields.js';
import { metadata } from './metadata.js';
import { networkName } from './network.js';
import { payment, policyCheck } from './payment.js';
import { protocol } from './spend.js';

export const MAX_REQUEST_BYTES = 512 * 1024;
export const MAX_RESPONSE_BYTES = 8 * 1024 * 1024;
export const MAX_REDIRECTS = 5;
const MAX_HEADERS = 50;
const MAX_HEADER_NAME_LENGTH = 200;
const MAX_HEADER_LENGTH = 8192;

/** The headers that carry a payment. Purser writes them. */
const PAYMENT_HEADERS = ['payment-signature', 'x-payment'];
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;

const bodyEncoding = z.enum(['utf8', 'base64']);
const method = z.enum(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']);

export function headerProblem(name: string, value: string): string | undefined {
  if (!isHeaderName(name) || name.length > MAX_HEADER_NAME_LENGTH) return 'is not a valid header name';
  if (!HEADER_VALUE.test(value)) return 'must hold no line break, control character or text beyond Latin-1';
  const isPayment =
    PAYMENT_HEADERS.includes(name.toLowerCase()) ||
    (name.toLowerCase() === 'authorization' && /^\s*payment\s/i.test(value));
  return isPayment ? 'carries a payment, and Purser adds the payment itself' : undefined;
}

const headers = z.record(z.string(), text(MAX_HEADER_LENGTH)).superRefine((given, context) => {
  const entries = Object.entries(given);
  if (entries.length > MAX_HEADERS) context.addIssue(`must hold at most ${MAX_HEADERS} headers`);
  for (const [name, value] of entries.slice(0, MAX_HEADERS)) {
    const message = headerProblem(name, value);
    if (message) context.addIssue({ code: 'custom', path: [name.slice(0, 100)], message });
  }
});

function bodyProblem(body: string, encoding: 'utf8' | 'base64'): string | undefined {
  const isBase64 = encoding === 'base64';
  if (isBase64 && !z.base64().safeParse(body).success) return 'must be padded base64, as body_encoding says';
  const bytes = isBase64 ? atob(body).length : new TextEncoder().encode(body).length;
  return bytes > MAX_REQUEST_BYTES
    ? `must be at most ${MAX_REQUEST_BYTES} bytes long; send a larger one through /proxy`
    : undefined;
}

/** What every way to buy a call takes. The proxy reads them from headers. */
export const callOptions = z.strictObject({
  max_amount: amountOrZero.nullish().describe('A higher price is refused before anything is reserved.'),
  network: networkName.nullish().describe('Pay only on this network.'),
  protocol: protocol.nullish().describe('Pay only over this protocol.'),
  memo: text(1000).nullish().describe('A private note. It reaches neither the seller nor the chain.'),
  metadata: metadata.nullish(),
  parent_id: reference.nullish(),
  session_id: reference.nullish(),
});
export type CallOptions = z.output<typeof callOptions>;

export const pay = z
  .strictObject({
    ...callOptions.shape,
    agent_id: payingAgent,
    agentId: reference.nullish().describe('Another name for agent_id.'),
    endpoint: httpUrl.describe('The URL to request.'),
    follow_redirects: z
      .boolean()
      .nullish()
      .describe(`Follow up to ${MAX_REDIRECTS} redirects. Without it a redirect is the response.`),
    method: z.string().toUpperCase().pipe(method).nullish().describe('GET, or POST if there is a body.'),
    headers: headers.nullish(),
    body: z.string({ error: 'must be a string; serialise JSON first' }).nullish(),
    body_encoding: bodyEncoding.nullish().describe('How body is written: utf8 unless given.'),
    timeout_seconds: wholeNumber(1, MAX_TIMEOUT_SECONDS)
      .nullish()
      .describe(
        'How long the seller may take: 60 unless given. Given above 30, it puts x402 on Solana behind Base.',
      ),
    join_repeats: z
      .boolean()
      .nullish()
      .describe('Treat it as a repeat of the same call, if one failed or still waits, and do not pay again.'),
  })
  .superRefine((request, context) => {
    const refuse = (field: string, message: string): void =>
      context.addIssue({ code: 'custom', path: [field], message });
    if (request.agent_id && request.agentId && request.agent_id !== request.agentId) {
      refuse('agentId', 'differs from agent_id; send one of them');
    }
    if (!request.body) return;
    const problem = bodyProblem(request.body, request.body_encoding ?? 'utf8');
    if (problem) refuse('body', problem);
    if (request.method === 'GET' || request.method === 'HEAD') {
      refuse('body', `cannot be sent with ${request.method}`);
    }
  });
export type Pay = z.output<typeof pay>;

export const sellerResponse = z
  .object({
    status: z.int(),
    headers: z.record(z.string(), z.string()).describe('Names are lower-case.'),
    set_cookies: z
      .array(z.string())
      .optional()
      .describe('Each Set-Cookie header by itself, if there is one.'),
    body: z.string(),
    body_encoding: bodyEncoding.describe('utf8 if the bytes are valid UTF-8, else base64.'),
    url: z.string().optional().describe('Where the response came from, if a redirect was followed.'),
    truncated: z
      .boolean()
      .describe('Whether the body was too long, too slow or cut off. The proxy takes any size, and streams.'),
  })
  .meta({ id: 'SellerResponse' });
export type SellerResponse = z.output<typeof sellerResponse>;

export const paidCall = z
  .object({
    payment: payment.nullable().describe('Null if the URL asked for no payment.'),
    response: sellerResponse.nullable().describe('Null while the seller has not answered.'),
    signed_in_as: z
      .string()
      .optional()
      .describe("The wallet's address, if a sign-in with it got the response."),
  })
  .meta({ id: 'PaidCall' });
export type PaidCall = z.output<typeof paidCall>;

const quotedOffer = z
  .object({
    protocol,
    scheme: z
      .string()
      .nullable()
      .describe(`As the seller calls it: x402's "exact" or "upto", or MPP's intent.`),
    network: z
      .string()
      .nullable()
      .describe("Purser's name for it, or the seller's if Purser cannot read the offer."),
    amount: usdcText
      .nullable()
      .describe('The price, or under "upto" the ceiling. Null if Purser cannot read the offer.'),
    payable: z
      .boolean()
      .describe('Whether it can be paid as the request asks. The policy and the funds are in `verdict`.'),
    reason: z.string().nullable().describe('Why it cannot.'),
  })
  .meta({ id: 'QuotedOffer' });
export type QuotedOffer = z.output<typeof quotedOffer>;

export const quote = z
  .object({
    status: z
      .int()
      .nullable()
      .describe("The seller's HTTP status. Null if the policy bars the URL, which is then not requested."),
    offers: z.array(quotedOffer).describe('Best first. Empty if the URL asks for no payment.'),
    chosen: quotedOffer.nullable().describe('The one that POST /v1/pay would take.'),
    verdict: policyCheck.nullable().describe('On the chosen offer, or on a URL that is barred.'),
    signs_in: z.boolean().describe('Whether POST /v1/pay would sign in first, and perhaps pay nothing.'),
  })
  .meta({ id: 'Quote' });
export type Quote = z.output<typeof quote>;

const MAX_CHALLENGE_LENGTH = 256 * 1024;
const challengeText = text(MAX_CHALLENGE_LENGTH);

export const createCredential = callOptions.extend({
  agent_id: payingAgent,
  endpoint: httpUrl.describe('The URL that asked for payment. Purser does not request it.'),
  method: z.string().toUpperCase().pipe(method).nullish().describe('GET unless given.'),
  challenge: z
    .strictObject({
      headers: z.record(z.string(), z.union([challengeText, z.array(challengeText)])),
      body: challengeText.nullish().describe('Needed only for version 1 of x402.'),
    })
    .describe("The seller's 402."),
});

export const credential = z
  .object({
    payment: payment.describe('The payment that the headers carry.'),
    headers: z
      .record(z.string(), z.string())
      .nullable()
      .describe('To add to the repeated request. Null while the payment waits.'),
  })
  .meta({ id: 'Credential' });
export type Credential = z.output<typeof credential>;

export const reportOutcome = z.strictObject({
  status: wholeNumber(100, 999).describe("The HTTP status of the seller's answer to the paid request."),
});
