import type { ReactNode } from 'react';
import type { Escrow } from '../../../contracts/schemas/escrow.js';
import type { Payment } from '../../../contracts/schemas/payment.js';
import { inWords } from '../text/words.js';

const TONES = {
  good: ['active', 'settled', 'confirmed', 'delivered', 'released', 'ready'],
  warn: ['awaiting_approval', 'retrying', 'disputed', 'low_balance', 'expired'],
  bad: ['blocked', 'failed', 'degraded', 'failing'],
  info: ['pending', 'locked', 'frozen'],
};

export function Status({ of }: { of: string }): ReactNode {
  const [tone] = Object.entries(TONES).find(([, statuses]) => statuses.includes(of)) ?? ['plain'];
  return <span className={`badge ${tone}`}>{inWords(of)}</span>;
}

/** A cancelled payment is a failed one to the API. */
export function statusOfSpend({ status, failure }: Payment | Escrow): string {
  return failure?.code === 'cancelled' ? 'cancelled' : status;
}
