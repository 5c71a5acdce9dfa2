// A JSON-RPC client gives each try a new `id`. The text is edited in place, since parsing would round large numbers.

import { isUtf8 } from 'node:buffer';
import { buffer } from 'node:stream/consumers';
import { findNodeAtLocation, type Node, parseTree } from 'jsonc-parser';
import type { Content } from '../../../platform/outbound/stream.js';

/** A longer request is compared byte for byte. */
export const MAX_RPC_BYTES = 1024 * 1024;
const OWN_TOKEN = ['params', '_meta', 'progressToken'];

export interface JsonRpc {
  withoutIds: string;
  /** As JSON text. A batch has several. */
  ids: string[];
  progressToken: string | undefined;
}

/** The messages in a text that is JSON-RPC, and else none. */
function messagesIn(text: string): Node[] {
  try {
    const messages = [JSON.parse(text)].flat();
    const root = messages.every((message) => message?.jsonrpc === '2.0') ? parseTree(text) : undefined;
    return root?.type === 'array' ? (root.children ?? []) : root ? [root] : [];
  } catch {
    return [];
  }
}

const textOf = (text: string, { offset, length }: Node): string => text.slice(offset, offset + length);

function replaced(text: string, changes: Array<[Node | undefined, string | undefined]>): string {
  const edits = changes.flatMap(([node, value]) => (node && value !== undefined ? { node, value } : []));
  let [result, from] = ['', 0];
  for (const { node, value } of edits.sort((one, other) => one.node.offset - other.node.offset)) {
    result += text.slice(from, node.offset) + value;
    from = node.offset + node.length;
  }
  return result + text.slice(from);
}

/** The body, if it can be JSON-RPC. */
export async function jsonRpcText(body: Content): Promise<string | undefined> {
  const bytes = body.size <= MAX_RPC_BYTES ? await buffer(body.read()) : undefined;
  return bytes?.includes('"jsonrpc"') && isUtf8(bytes) ? bytes.toString() : undefined;
}

export async function readJsonRpc(body: Content): Promise<JsonRpc | undefined> {
  const text = (await jsonRpcText(body)) ?? '';
  const messages = text ? messagesIn(text) : [];
  if (messages.length === 0) return undefined;
  const ids = messages.flatMap((message) => findNodeAtLocation(message, ['id']) ?? []);
  const tokens = messages.flatMap((message) => findNodeAtLocation(message, OWN_TOKEN) ?? []);
  return {
    withoutIds: replaced(
      text,
      [...ids, ...tokens].map((node) => [node, '0']),
    ),
    ids: ids.map((node) => textOf(text, node)),
    progressToken: tokens[0] && textOf(text, tokens[0]),
  };
}

/** A kept reply, as JSON or as server-sent events, under a repeat's own id. Undefined for a batch whose ids have changed. */
export function underOwnId(reply: string, { ids, progressToken }: JsonRpc): string | undefined {
  let fits = true;
  function rewrite(text: string): string {
    const changes = messagesIn(text).map((message): [Node | undefined, string | undefined] => {
      if (findNodeAtLocation(message, ['method']))
        return [findNodeAtLocation(message, ['params', 'progressToken']), progressToken];
      const id = findNodeAtLocation(message, ['id']);
      if (ids.length <= 1) return [id, ids[0]];
      fits &&= !id || ids.includes(textOf(text, id));
      return [undefined, undefined];
    });
    return replaced(text, changes);
  }
  const rewritten = /^\s*[[{]/.test(reply) ? rewrite(reply) : reply.replace(/(?<=^data:).*/gm, rewrite);
  return fits ? rewritten : undefined;
}
