import type { PurserEvent } from '../../../contracts/schemas/event.js';
import { type Format, hmac, is2xx } from './format.js';
import { standard } from './standard.js';

function dataOf({ type, data }: PurserEvent): object {
  if (type !== 'sale.completed') return data;
  return {
    source: data.source,
    source_id: data.source_id,
    source_slug: data.source_slug,
    amount: data.amount,
    currency: 'USDC',
    tx_hash: data.signature,
    payer_wallet: data.payer,
    // An event of release 1.0.0 names none.
    network: data.network ?? 'solana',
    status: 'settled',
  };
}

export const x402layer: Format = {
  name: 'x402layer',
  names: { 'sale.completed': 'payment.succeeded' },
  envelope: (event, eventName) => ({
    id: event.id,
    event: eventName,
    timestamp: event.created_at,
    data: dataOf(event),
  }),
  sign: ({ eventId, eventName, body, secrets: [secret], timestamp }) => ({
    'X-X402-Signature': hmac(secret, `${timestamp}.`, body).toString('hex'),
    'X-X402-Timestamp': String(timestamp),
    'X-X402-Event': eventName,
    'X-X402-Event-Id': eventId,
  }),
  isSuccess: is2xx,
  timeoutSeconds: 5,
  waits: standard.waits,
  jitter: standard.jitter,
  autoResume: true,
};
