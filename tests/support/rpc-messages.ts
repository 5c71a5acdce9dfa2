import { request } from 'undici';
import { parseExact, stringifyExact } from '../../src/dev/chain/rpc/json.js';
import { decodePacket } from '../../src/dev/chain/rpc/packet.js';
import { describeTransactionError, type TransactionError } from '../../src/dev/chain/transaction-error.js';
import { decodeTransaction } from '../../src/dev/chain/wire.js';
import { eventually } from './wait.js';

// biome-ignore lint/suspicious/noExplicitAny: each RPC method has its own shapes, and tests read them freely
export type Json = any;

export interface RpcRequest {
  id?: string | number;
  method: string;
  params: Json[];
}

export interface RpcReply {
  result?: Json;
  error?: { code: number; message: string; data?: Json };
}

export async function callRpc(url: string, method: string, params: unknown[] = []): Promise<RpcReply> {
  const response = await request(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: stringifyExact({ jsonrpc: '2.0', id: 1, method, params }),
  });
  const text = await response.body.text();
  if (response.statusCode !== 200) throw new Error(`${method} answered HTTP ${response.statusCode}`);
  const { result, error } = parseExact(text) as RpcReply;
  return error ? { error } : { result };
}

/** The result of a call that must succeed. */
export async function resultOf(url: string, method: string, ...params: unknown[]): Promise<Json> {
  const { result, error } = await callRpc(url, method, params);
  if (error) throw new Error(`${method} failed: ${stringifyExact(error)}`);
  return result;
}

/** Waits until a transaction has succeeded at `confirmed`, and answers its signature. */
export async function confirmed(url: string, signature: string) {
  const { err } = await eventually(async () => {
    const [status] = (await resultOf(url, 'getSignatureStatuses', [signature])).value;
    return status?.confirmationStatus !== 'processed' && status;
  });
  if (err) throw new Error(`Transaction ${signature} failed: ${JSON.stringify(err)}`);
  return signature;
}

/** The transaction in a `sendTransaction` or `simulateTransaction` request. */
export function transactionOf({ params: [wire, config] }: RpcRequest) {
  return decodeTransaction(decodePacket(wire, config?.encoding ?? 'base58'));
}

export function preflightFailure(simulation: { err: TransactionError; logs: string[] }): RpcReply {
  const message = `Transaction simulation failed: ${describeTransactionError(simulation.err, simulation.logs)}`;
  return { error: { code: -32002, message, data: simulation } };
}
