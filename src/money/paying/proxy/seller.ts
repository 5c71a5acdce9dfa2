// The requests that one proxied call makes of its seller: without a payment, with a sign-in, and paid.

import { endSignal } from '../../../platform/http/serve-route.js';
import { decodeReply } from '../../../platform/outbound/decode.js';
import type { ReplyStream } from '../../../platform/outbound/stream.js';
import { collect } from '../../../platform/outbound/stream.js';
import type { ToolCall } from '../../../protocols/mcp.js';
import { withPayment } from '../../../protocols/mcp.js';
import type { PolicyRules } from '../../../store/policies.js';
import type { Order } from '../calls/order.js';
import { unreachable } from '../calls/order.js';
import type { Asked } from '../calls/sign-in.js';
import { askSigningIn } from '../calls/sign-in.js';
import type { Passage, Shown } from './reply.js';
import { askTool, fromResponseOn } from './tool.js';

const MAX_CHALLENGE_BYTES = 256 * 1024;

/** Sends the caller's request, with further headers or another body. */
export type Send = (changes: {
  added?: Record<string, string> | undefined;
  body?: Buffer;
  isPaid?: boolean;
  signal?: AbortSignal;
}) => Promise<ReplyStream>;

interface Parts {
  passage: Passage;
  send: Send;
  tool: ToolCall | undefined;
  order: Order;
  rules: PolicyRules;
}

export interface ProxiedSeller {
  ask(): Promise<Asked<Shown>>;
  /** Pays in the way in which `ask` was last asked to. */
  sendPaid(credential: Record<string, string>): Promise<Shown>;
  /** For a later hop of a call that is paid already. */
  sendOn(credential: Record<string, string>): Promise<Shown>;
}

export function sellerAt({ passage, send, tool, order, rules }: Parts): ProxiedSeller {
  const { services, response, url } = passage;
  const refuse = (error: unknown): Promise<never> => Promise.reject(unreachable(error, 'url'));
  let paysInBody = false;

  async function askWith(added?: Record<string, string>): Promise<Asked<Shown>> {
    const reply = await send({ added, signal: endSignal(response) });
    if (reply.status !== 402) return tool ? askTool(passage, tool, reply) : { free: reply };
    return {
      challenge: {
        url,
        reply: await decodeReply(await collect(reply, MAX_CHALLENGE_BYTES), MAX_CHALLENGE_BYTES),
      },
    };
  }

  return {
    async ask() {
      const asked = await askSigningIn(services, order, rules, askWith).catch(refuse);
      paysInBody = 'challenge' in asked && asked.challenge.tool !== undefined;
      if (asked.signedInAs && !response.headersSent) response.set('Purser-Signed-In', asked.signedInAs);
      return asked;
    },

    async sendPaid(credential) {
      if (!tool) return send({ added: credential, isPaid: true });
      const payment = paysInBody
        ? { body: Buffer.from(await withPayment(tool, credential)) }
        : { added: credential };
      const { answer, ...reply } = await fromResponseOn(
        passage,
        tool,
        await send({ ...payment, isPaid: true }),
      );
      return answer?.status === 402 ? reply : { ...reply, headers: { ...reply.headers, ...answer?.headers } };
    },

    sendOn: (credential) =>
      send({ added: credential, isPaid: true, signal: endSignal(response) }).catch(refuse),
  };
}
