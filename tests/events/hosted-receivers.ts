import { createHmac } from 'node:crypto';
import { Webhook } from 'standardwebhooks';
import type { Received } from '../support/receiver.js';

// Each is written as a user of that service would write it, and shares no code with the sender.

function hex(secret: string, signed: string | Buffer) {
  return createHmac('sha256', secret).update(signed).digest('hex');
}

export const verifiers: Record<string, (secret: string, request: Received) => boolean> = {
  standard(secret, { raw, headers }) {
    try {
      new Webhook(secret).verify(raw, headers as Record<string, string>);
      return true;
    } catch {
      return false;
    }
  },
  fixer: (secret, { raw, headers }) => headers['fixer-signature'] === `sha256=${hex(secret, raw)}`,
  fervus: (secret, { raw, headers }) => headers['fervus-signature'] === hex(secret, raw),
  x402layer(secret, { raw, headers }) {
    const timestamp = Number(headers['x-x402-timestamp']);
    const isFresh = Math.abs(Date.now() / 1000 - timestamp) < 300;
    return isFresh && headers['x-x402-signature'] === hex(secret, `${timestamp}.${raw}`);
  },
  agentwallex: (secret, { json, headers }) =>
    headers['x-agentwallex-signature'] === hex(secret, JSON.stringify(json)),
};

/** As Fixer's sample does, it decodes the whole header as hex. */
export function verifyAsFixerSample(secret: string, { raw, headers }: Received) {
  return Buffer.from(String(headers['fixer-signature']), 'hex').equals(Buffer.from(hex(secret, raw), 'hex'));
}
