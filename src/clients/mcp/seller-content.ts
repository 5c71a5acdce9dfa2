import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';
import type { PaidCall, SellerResponse } from '../../../clients/typescript/src/types.js';
import { json, paymentSummary } from './results.js';

type Content = CallToolResult['content'];

export const MAX_TEXT_LENGTH = 20_000;
const MAX_BINARY_BYTES = 512 * 1024;
const MAX_HEADER_LENGTH = 2048;
const IMAGE_TYPE = /^image\/(png|jpeg|gif|webp)\b/;

function binaryContent({ body, headers }: SellerResponse): Content {
  const bytes = Buffer.byteLength(body, 'base64');
  const mimeType = /^[\w.+-]+\/[\w.+-]+/.exec(headers['content-type'] ?? '')?.[0].toLowerCase();
  if (bytes > MAX_BINARY_BYTES)
    return [{ type: 'text', text: `The body is ${bytes} bytes of binary data, which is too much to show.` }];
  if (mimeType && IMAGE_TYPE.test(mimeType)) return [{ type: 'image', data: body, mimeType }];
  if (mimeType?.startsWith('audio/')) return [{ type: 'audio', data: body, mimeType }];
  return [{ type: 'resource', resource: { uri: 'purser:response', mimeType, blob: body } }];
}

/** The body as text, also if it is in another character set than UTF-8. Undefined if it is binary. */
function textOf({ body, body_encoding, headers }: SellerResponse): string | undefined {
  if (body_encoding === 'utf8') return body;
  const type = headers['content-type'] ?? '';
  const charset =
    /charset="?([\w-]+)/i.exec(type)?.[1] ?? (/^text\//i.test(type) ? 'windows-1252' : undefined);
  try {
    return charset && !headers['content-encoding']
      ? new TextDecoder(charset).decode(Buffer.from(body, 'base64'))
      : undefined;
  } catch {
    return undefined;
  }
}

/** A part never ends between the two halves of a character. */
function partEnd(text: string, offset: number): number {
  const end = Math.min(offset + MAX_TEXT_LENGTH, text.length);
  return (text.codePointAt(end - 1) ?? 0) > 0xffff ? end - 1 : end;
}

/** What Purser knows of the call, then a bounded part of what the seller sent, kept apart from it. */
export function paidCallResult({ payment, response, signed_in_as }: PaidCall, offset = 0): CallToolResult {
  const summary = payment
    ? paymentSummary(payment)
    : `none: ${signed_in_as ? 'a sign-in was enough' : 'the URL was free'}`;
  if (!response) return json({ payment: summary });
  const { status, headers, truncated, url } = response;
  const decoded = textOf(response);
  const [isText, body] = [decoded !== undefined, decoded ?? ''];
  const end = partEnd(body, offset);
  const hasMore = isText && end < body.length;
  const { content } = json({
    payment: summary,
    response: {
      status,
      content_type: headers['content-type']?.slice(0, MAX_HEADER_LENGTH),
      location: headers.location?.slice(0, MAX_HEADER_LENGTH),
      retry_after: headers['retry-after']?.slice(0, MAX_HEADER_LENGTH),
      redirected_to: url,
      cut_off_by_seller: truncated || undefined,
      characters_not_shown: hasMore ? body.length - end : undefined,
      // Only a response that was paid for is kept.
      next_offset: hasMore && payment ? end : undefined,
    },
  });
  const text = body.slice(offset, end);
  if (!isText) content.push(...binaryContent(response));
  else if (text) content.push({ type: 'text', text });
  return { content };
}
