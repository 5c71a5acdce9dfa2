// How a buyer who asks again is told from a stranger who has read its payment on the chain.

import { createHash } from 'node:crypto';
import type { Request } from 'express';
import { sha256 } from '../../platform/sha256.js';
import type { Credential, Offer } from '../../protocols/selling.js';

export const CREDENTIAL_HEADERS = ['payment-signature', 'x-payment', 'authorization'];
/** As the shortest payment-identifier. */
const MIN_SECRET_LENGTH = 16;

export interface RequestMarks {
  /** Of the request with its credential and its secret. Only a request with the same can collect the reply. */
  requestHash: Buffer;
  /** Of what is asked for, whoever pays and how. */
  fingerprint: Buffer;
  /** Whether the buyer has added a secret of its own. */
  hasSecret: boolean;
}

function hashOf(head: unknown[], body: Buffer): Buffer {
  return createHash('sha256').update(JSON.stringify(head)).update(body).digest();
}

export function marksOf(request: Request, body: Buffer, { protocol, identifier }: Credential): RequestMarks {
  const asked = [request.method, request.originalUrl];
  const key = request.get('idempotency-key');
  const secrets = [identifier, key, protocol === 'x402' ? request.get('authorization') : undefined];
  const sent = [...CREDENTIAL_HEADERS.map((name) => request.get(name)), ...(key ? [key] : [])];
  return {
    requestHash: hashOf([...asked, ...sent], body),
    fingerprint: hashOf(asked, body),
    hasSecret: secrets.some((secret = '') => secret.length >= MIN_SECRET_LENGTH),
  };
}

/** An identifier names a purchase only for its payer and its resource, so one that is easy to guess does no harm. */
export function identifierHashOf({ scope }: Offer, payer: string, identifier: string): Buffer {
  return sha256(JSON.stringify([scope, payer, identifier]));
}
