import type { ReactNode } from 'react';
import type { Payment } from '../../../../../clients/typescript/src/types.js';
import { splitOf } from '../../parts/spend-facts.js';
import { abridged, causeInWords, hostOf } from '../../text/words.js';
import { Status, statusOfSpend } from '../../ui/status.js';
import type { Column } from '../../ui/table.js';

export function payeeOf(payment: Payment): string {
  const payee = payment.endpoint ? hostOf(payment.endpoint) : abridged(payment.to);
  const legs = splitOf(payment);
  return legs ? `${legs.length} payees, ${payee}` : payee;
}

function outcomeCell(payment: Payment): ReactNode {
  const status = statusOfSpend(payment);
  const cause = status !== 'cancelled' && (payment.violation?.rule ?? payment.failure?.code);
  return (
    <span>
      <Status of={status} /> {cause && <span className="muted small">{causeInWords(cause)}</span>}
    </span>
  );
}

export const outcomeColumn: Column<Payment> = { name: 'Status', cell: outcomeCell };
export const payeeColumn: Column<Payment> = { name: 'Paid for', kind: 'name', cell: payeeOf };
export const memoColumn: Column<Payment> = { name: 'Memo', kind: 'text', cell: ({ memo }) => memo };
