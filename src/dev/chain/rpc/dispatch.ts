import { z } from 'zod';
import type { Ledger } from '../ledger.js';
import { MalformedTransaction } from '../wire-reader.js';
import { accountMethods } from './account-methods.js';
import { clusterMethods } from './cluster-methods.js';
import { CODES, invalidParams, RpcError } from './errors.js';
import { historyMethods } from './history-methods.js';
import { parseExact } from './json.js';
import { u64 } from './method.js';
import { sendMethods } from './send-methods.js';

const METHODS = new Map(
  Object.entries({ ...clusterMethods, ...accountMethods, ...sendMethods, ...historyMethods }),
);

export const METHOD_NAMES = [...METHODS.keys()];

/** A node cannot parse a body in which any request lacks even this shape. */
const anyRequest = z.looseObject({ id: z.union([z.string(), u64]).nullish() });
const anyBody = z.union([anyRequest, z.array(anyRequest)]);
const validRequest = z.strictObject({
  jsonrpc: z.literal('2.0').optional(),
  id: z.unknown().optional(),
  method: z.string(),
  params: z.union([z.array(z.unknown()), z.looseObject({})]).nullish(),
});

/** Returns the response to a JSON-RPC request or batch. Notifications have none. */
export function dispatch(ledger: Ledger, body: string): object | undefined {
  let parsed: z.infer<typeof anyBody>;
  try {
    parsed = anyBody.parse(parseExact(body));
  } catch {
    return failure(null, new RpcError(CODES.parseError, 'Parse error'));
  }
  if (!Array.isArray(parsed)) return answer(ledger, parsed);
  const answers = parsed.flatMap((request) => answer(ledger, request) ?? []);
  return answers.length > 0 ? answers : undefined;
}

function answer(ledger: Ledger, request: z.infer<typeof anyRequest>): object | undefined {
  const { id } = request;
  const { data } = validRequest.safeParse(request);
  if (!data) return failure(id ?? null, new RpcError(CODES.invalidRequest, 'Invalid request'));
  if (!data.jsonrpc) {
    const error = { code: CODES.invalidRequest, message: 'Unsupported JSON-RPC protocol version' };
    return id === undefined ? undefined : { error, id };
  }
  try {
    const result = call(ledger, data.method, data.params ?? []);
    return id === undefined ? undefined : { jsonrpc: '2.0', result, id };
  } catch (error) {
    return id === undefined ? undefined : failure(id, error);
  }
}

function call(ledger: Ledger, name: string, params: unknown): unknown {
  const method = METHODS.get(name);
  if (!method) throw new RpcError(CODES.methodNotFound, 'Method not found');
  if (!Array.isArray(params)) throw invalidParams('`params` should be an array');
  ledger.tick();
  return method(ledger, params);
}

function failure(id: string | bigint | null, error: unknown): object {
  const { code, message, data } = toRpcError(error);
  return { jsonrpc: '2.0', error: { code, message, data }, id };
}

function toRpcError(error: unknown): RpcError {
  if (error instanceof RpcError) return error;
  if (error instanceof MalformedTransaction) return invalidParams(error.message);
  return new RpcError(CODES.internalError, `Internal error: ${error}`);
}
