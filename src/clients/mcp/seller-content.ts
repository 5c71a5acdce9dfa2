import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';
import type { PaidCall, SellerResponse } from '../sdk/types.js';
import { json, paymentSummary } from './results.js';

type Content = CallToolResult['content'];

export const MAX_TEXT_LENGTH = 20_000;
const MAX_IMAGE_BYTES = 512 * 1024;
const MAX_HEADER_LENGTH = 2048;
const IMAGE_TYPE = /^image\/(png|jpeg|gif|webp)\b/;

function binaryContent({ body, headers }: SellerResponse): Content {
  const bytes = Buffer.byteLength(body, 'base64');
  const mimeType = IMAGE_TYPE.exec(headers['content-type'] ?? '')?.[0];
  if (mimeType && bytes <= MAX_IMAGE_BYTES) return [{ type: 'image', data: body, mimeType }];
  return [{ type: 'text', text: `The body is ${bytes} bytes of binary data, which is not shown.` }];
}

/** A part never ends between the two halves of a character. */
function partEnd(text: string, offset: number): number {
  const end = Math.min(offset + MAX_TEXT_LENGTH, text.length);
  return (text.codePointAt(end - 1) ?? 0) > 0xffff ? end - 1 : end;
}

/** What Purser knows of the call, then a bounded part of what the seller sent, kept apart from it. */
export function paidCallResult({ payment, response }: PaidCall, offset = 0): CallToolResult {
  const summary = payment ? paymentSummary(payment) : 'none: the URL was free';
  if (!response) return json({ payment: summary });
  const { status, headers, body, truncated } = response;
  const isText = response.body_encoding === 'utf8';
  const end = partEnd(body, offset);
  const hasMore = isText && end < body.length;
  const { content } = json({
    payment: summary,
    response: {
      status,
      content_type: headers['content-type']?.slice(0, MAX_HEADER_LENGTH),
      location: headers.location?.slice(0, MAX_HEADER_LENGTH),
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
