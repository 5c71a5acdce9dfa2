// An MCP call through the proxy. Its challenge comes in a reply that looks like any other, and may come after events that
// the client is waiting for. So one response to the client can be made of two replies of the seller.

import { Readable } from 'node:stream';
import type { Request, Response } from 'express';
import { MAX_RESPONSE_BYTES } from '../../../contracts/schemas/paid-call.js';
import { type ApiError, describeError } from '../../../platform/errors.js';
import { writeChunk } from '../../../platform/http/foreign-reply.js';
import { OutboundError } from '../../../platform/outbound/errors.js';
import type { Content, ReplyStream } from '../../../platform/outbound/stream.js';
import { collect } from '../../../platform/outbound/stream.js';
import type { ToolAnswer, ToolCall } from '../../../protocols/mcp.js';
import { toolRefusal } from '../../../protocols/mcp.js';
import { MAX_RPC_BYTES } from '../calls/json-rpc.js';
import type { Asked } from '../calls/sign-in.js';
import { asEvent, isEventStream, readToolCall, readToolReply, toolChallenge } from '../calls/tool-reply.js';
import type { Passage, Shown } from './reply.js';
import { sendHead } from './reply.js';

/** Reads the body only of a request that can be one. */
export async function proxiedToolCall(
  request: Request,
  readBody: () => Promise<Content>,
): Promise<ToolCall | undefined> {
  const isPlausible = request.is('json') && !(Number(request.headers['content-length']) > MAX_RPC_BYTES);
  return isPlausible ? readToolCall(request.method, await readBody()) : undefined;
}

/** Passes on the events before the call's response, and returns the reply from there on, under the status that it counts as. */
export async function fromResponseOn(
  passage: Passage,
  tool: ToolCall,
  reply: ReplyStream,
): Promise<Shown & { answer: ToolAnswer | undefined }> {
  const { response } = passage;
  const { 'content-length': _, ...headers } = reply.headers;
  async function passEvents(events: Buffer): Promise<void> {
    if (response.destroyed) return;
    sendHead(passage, { ...reply, headers });
    await writeChunk(response, events);
  }
  const { answer, rest } = await readToolReply(tool, reply, passEvents).catch((error) => {
    reply.close();
    throw new OutboundError('exchange', 'connection', `The reply broke off: ${describeError(error)}`);
  });
  const shown = {
    ...reply,
    answer,
    headers,
    body: rest,
    status: answer?.status ?? reply.status,
    shownStatus: reply.status,
  };
  if (!response.headersSent || isEventStream(reply)) return shown;

  // The client is reading events by now.
  const { body } = await collect(shown, MAX_RESPONSE_BYTES);
  const message =
    reply.status === 200 ? body.toString() : toolRefusal(tool, `The seller answered HTTP ${reply.status}.`);
  const asEvents = { ...headers, 'content-type': 'text/event-stream' };
  return { ...shown, headers: asEvents, body: Readable.from([Buffer.from(asEvent(message))]) };
}

export async function askTool(passage: Passage, tool: ToolCall, reply: ReplyStream): Promise<Asked<Shown>> {
  const read = await fromResponseOn(passage, tool, reply);
  const challenge = toolChallenge(passage.url, tool, read.answer);
  if (!challenge) return { free: read };
  reply.close();
  return { challenge };
}

/** Purser's own refusal, in a form that an MCP client hands to its model. */
export function refuseTool(response: Response, tool: ToolCall, { code, message }: ApiError): void {
  const refusal = toolRefusal(tool, `Purser did not complete this call (${code}): ${message}`);
  if (response.headersSent) response.end(asEvent(refusal));
  else response.set('Purser-Error', code).type('json').end(refusal);
}
