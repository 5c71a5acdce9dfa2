import { decodeReply } from '../../../platform/outbound/decode.js';
import type { Reply } from '../../../platform/outbound/exchange.js';

const LOGGED_BYTES = 1024;

function decoderOf(contentType: string): InstanceType<typeof TextDecoder> {
  try {
    return new TextDecoder(/charset="?([\w-]+)/i.exec(contentType)?.[1]);
  } catch {
    return new TextDecoder();
  }
}

/** The start of a reply as text, in whichever compression and character set it came. */
export async function replyText(reply: Reply): Promise<string> {
  const { headers, body } = await decodeReply(reply, LOGGED_BYTES);
  const encoding = String(headers['content-encoding'] ?? '').toLowerCase();
  if (body.length > 0 && encoding !== '' && encoding !== 'identity')
    return `[${body.length} bytes in the encoding ${encoding.slice(0, 40)}, which could not be undone]`;
  const text = decoderOf(String(headers['content-type'])).decode(body.subarray(0, LOGGED_BYTES));
  return text.replaceAll('\0', '\ufffd');
}
