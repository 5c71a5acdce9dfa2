// Both protocols as MCP carries them: the challenge is a call's response, and the payment goes in the call's `_meta`.
// This turns each into the headers that it has over HTTP, and back.

import { applyEdits, modify } from 'jsonc-parser';
import { anyRecord, decodeHeader, encodeHeader, record, recordIn } from './buying.js';

/** The methods that can have a price. */
const PRICED = ['tools/call', 'prompts/get', 'resources/read'];
const MAX_NAME_LENGTH = 200;
const MAX_CHALLENGES = 20;
/** A payment is required, and one was refused. MCP itself uses the first for something else, which has no challenges. */
const MPP_CODES: unknown[] = [-32_042, -32_043];
const REFUSED_CODE = -32_000;
const KEYS = {
  x402: { payment: 'x402/payment', receipt: 'x402/payment-response' },
  mpp: { payment: 'org.paymentauth/credential', receipt: 'org.paymentauth/receipt' },
};

export interface ToolCall {
  /** The request as it was written. It is edited in place, since parsing would round large numbers. */
  text: string;
  id: string | number;
  method: string;
  /** Fit to be stored and shown. */
  name: string;
}

/** What the response to a call comes to. The statuses are those that HTTP would have for it. */
export interface ToolAnswer {
  status: 200 | 402 | 500;
  /** The challenge or the receipt. */
  headers: Record<string, string | string[]>;
}

export const FAILED: ToolAnswer = { status: 500, headers: {} };

/** Undefined for any other request, and for one that carries a payment of its own. */
export function toolCallIn(text: string): ToolCall | undefined {
  const { jsonrpc, id, method, params } = recordIn(text);
  if (jsonrpc !== '2.0' || typeof method !== 'string' || !PRICED.includes(method)) return undefined;
  const { name, uri, _meta } = anyRecord.parse(params);
  const named = name ?? uri;
  const meta = record.safeParse(_meta === undefined ? {} : _meta).data;
  if ((typeof id !== 'string' && typeof id !== 'number') || typeof named !== 'string' || !meta)
    return undefined;
  if (Object.values(KEYS).some(({ payment }) => payment in meta)) return undefined;
  return { text, id, method, name: named.slice(0, MAX_NAME_LENGTH).replace(/[\p{Cc}\p{Cs}]/gu, '?') };
}

async function mppChallenges(error: Record<string, unknown>): Promise<string[]> {
  const { challenges } = anyRecord.parse(error.data);
  if (!MPP_CODES.includes(error.code) || !Array.isArray(challenges)) return [];
  const { Challenge } = await import('mppx');
  return challenges.slice(0, MAX_CHALLENGES).map((challenge) => {
    try {
      return Challenge.serialize(challenge);
    } catch {
      // It is refused as any challenge that is not valid.
      return 'Payment ?';
    }
  });
}

/** A client that knows no `structuredContent` gets the same as text. */
function x402Challenge({ structuredContent, content }: Record<string, unknown>): object | undefined {
  const { text } = anyRecord.parse(Array.isArray(content) && content[0]);
  const candidates = [anyRecord.parse(structuredContent), recordIn(typeof text === 'string' ? text : '')];
  return candidates.find((one) => 'x402Version' in one && Array.isArray(one.accepts));
}

async function judge(message: Record<string, unknown>): Promise<ToolAnswer> {
  if (message.error) {
    const challenges = await mppChallenges(anyRecord.parse(message.error));
    return challenges.length > 0 ? { status: 402, headers: { 'www-authenticate': challenges } } : FAILED;
  }
  const result = anyRecord.parse(message.result);
  const challenge = result.isError === true && x402Challenge(result);
  if (challenge) return { status: 402, headers: { 'payment-required': encodeHeader(challenge) } };
  const { [KEYS.x402.receipt]: x402, [KEYS.mpp.receipt]: mpp } = anyRecord.parse(result._meta);
  const [{ transaction }, { reference }] = [anyRecord.parse(x402), anyRecord.parse(mpp)];
  const named = (id: unknown): boolean => typeof id === 'string' && id.length <= MAX_NAME_LENGTH;
  const headers = {
    ...(named(transaction) && { 'payment-response': encodeHeader({ transaction }) }),
    ...(named(reference) && { 'payment-receipt': encodeHeader({ reference }) }),
  };
  return { status: result.isError === true ? 500 : 200, headers };
}

/** Undefined if the message is not the call's response. */
export async function toolAnswerIn(text: string, { id }: ToolCall): Promise<ToolAnswer | undefined> {
  const message = recordIn(text);
  if (message.id !== id || 'method' in message) return undefined;
  // What is nested too deeply to be written again is no challenge.
  return judge(message).catch(() => FAILED);
}

/** The call's request, with the payment that the headers of a credential carry. */
export async function withPayment({ text }: ToolCall, credential: Record<string, string>): Promise<string> {
  const [value = ''] = Object.values(credential);
  const [key, payment] = value.startsWith('Payment ')
    ? [KEYS.mpp.payment, (await import('mppx')).Credential.deserialize(value)]
    : [KEYS.x402.payment, decodeHeader(value)];
  return applyEdits(text, modify(text, ['params', '_meta', key], payment, {}));
}

/** A response that says why the call was not made. A tool's is a result, which a model gets to read. */
export function toolRefusal({ id, method }: ToolCall, message: string): string {
  const outcome =
    method === 'tools/call'
      ? { result: { isError: true, content: [{ type: 'text', text: message }] } }
      : { error: { code: REFUSED_CODE, message } };
  return JSON.stringify({ jsonrpc: '2.0', id, ...outcome });
}
