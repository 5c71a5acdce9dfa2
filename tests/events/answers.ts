import type { ServerResponse } from 'node:http';
import type { Received } from '../support/receiver.js';

export function answer(status: number, headers: Record<string, string> = {}, body: string | Buffer = '') {
  return (_request: Received, response: ServerResponse) => response.writeHead(status, headers).end(body);
}

export function hang() {}

/** The `sequence` of each standard-format request, repeats included. */
export function sequences({ requests }: { requests: Received[] }): number[] {
  return requests.map(({ json }) => json.sequence);
}

export function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index + 1);
}
