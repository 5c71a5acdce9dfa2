// The reply to an MCP call is one message of JSON, or a stream of events among which the response comes last.

import { Readable } from 'node:stream';
import type { Reply } from '../../../platform/outbound/exchange.js';
import type { Content, ReplyStream } from '../../../platform/outbound/stream.js';
import type { ToolAnswer, ToolCall } from '../../../protocols/mcp.js';
import { FAILED, toolAnswerIn, toolCallIn } from '../../../protocols/mcp.js';
import type { Challenge } from './choose-offer.js';
import { jsonRpcText } from './json-rpc.js';

/** A longer message is passed on as it comes, and is taken for content. */
const MAX_MESSAGE_BYTES = 1024 * 1024;
const EVENT_END = /\r\n\r\n|\n\n|\r\r/;

export function isEventStream({ headers }: Pick<Reply, 'headers'>): boolean {
  return /^text\/event-stream/i.test(String(headers['content-type']));
}

export async function readToolCall(method: string, body: Content): Promise<ToolCall | undefined> {
  const text = method === 'POST' ? await jsonRpcText(body) : undefined;
  return text === undefined ? undefined : toolCallIn(text);
}

function dataOf(event: Buffer): string {
  return event
    .toString()
    .split(/\r\n|\n|\r/)
    .flatMap((line) => /^\uFEFF?data: ?(.*)/s.exec(line)?.[1] ?? [])
    .join('\n');
}

export interface ToolReply {
  /** Undefined if the reply has no response that can be read. */
  answer: ToolAnswer | undefined;
  /** The body from the response on. */
  rest: AsyncIterable<Buffer>;
}

/** Reads a reply up to the call's response. The events before that go to `onEvent`, but for an empty one, which only gives the stream an id. */
export async function readToolReply(
  call: ToolCall,
  reply: Pick<ReplyStream, 'status' | 'headers' | 'body'>,
  onEvent: (events: Buffer) => Promise<void>,
): Promise<ToolReply> {
  const hasEvents = isEventStream(reply);
  if (reply.status !== 200 || !(hasEvents || /json/i.test(String(reply.headers['content-type']))))
    return { answer: undefined, rest: reply.body };
  const chunks = reply.body[Symbol.asyncIterator]();
  let held: Buffer = Buffer.of();
  /** Where the event begins that is being read. Those before it in `held` are empty. */
  let start = 0;
  async function* rest(): AsyncIterable<Buffer> {
    if (held.length > 0) yield held;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }

  while (held.length <= MAX_MESSAGE_BYTES) {
    const next = await chunks.next();
    if (next.done) {
      const answer = hasEvents ? undefined : await toolAnswerIn(held.toString(), call);
      return { answer: answer ?? FAILED, rest: rest() };
    }
    // An event's end can begin in the chunk before.
    let from = Math.max(start, held.length - 3);
    held = Buffer.concat([held, next.value]);
    while (hasEvents) {
      const found = EVENT_END.exec(held.toString('latin1', from));
      if (!found) break;
      const end = from + found.index + found[0].length;
      const event = held.subarray(start, end);
      const data = dataOf(event);
      const answer = await toolAnswerIn(data, call);
      if (answer) return { answer, rest: rest() };
      // A comment keeps the client's connection alive.
      const isDue = data !== '' || event.toString('latin1', 0, 1) === ':';
      if (isDue) await onEvent(held.subarray(0, end));
      [held, start] = isDue ? [held.subarray(end), 0] : [held, end];
      from = start;
    }
  }
  return { answer: undefined, rest: rest() };
}

/** The same for a reply that has been read whole. */
export async function toolAnswerOf(call: ToolCall, reply: Reply): Promise<ToolAnswer | undefined> {
  return (await readToolReply(call, { ...reply, body: Readable.from([reply.body]) }, async () => {})).answer;
}

/** The 402 that a response stands for, if it does. */
export function toolChallenge(
  url: string,
  tool: ToolCall,
  answer: ToolAnswer | undefined,
): Challenge | undefined {
  return answer?.status === 402
    ? { url, tool, reply: { ...answer, body: Buffer.of(), truncated: false } }
    : undefined;
}

export function asEvent(message: string): string {
  return `event: message\n${`data: ${message.replace(/[\r\n]/g, '')}`}\n\n`;
}
