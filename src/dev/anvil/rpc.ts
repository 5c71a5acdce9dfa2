import { request } from 'undici';

export interface RpcCall {
  method: string;
  params?: unknown[];
}

export interface RpcAnswer {
  result?: unknown;
  error?: { code: number; message: string; data?: unknown };
}

export async function answerOf(url: string, { method, params = [] }: RpcCall): Promise<RpcAnswer> {
  const { body } = await request(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
  });
  const { result, error } = (await body.json()) as RpcAnswer;
  return error ? { error } : { result };
}

export async function resultOf<Result>(url: string, method: string, ...params: unknown[]): Promise<Result> {
  const { result, error } = await answerOf(url, { method, params });
  if (error) throw new Error(`${method} failed on the local chain: ${error.message}`);
  return result as Result;
}
