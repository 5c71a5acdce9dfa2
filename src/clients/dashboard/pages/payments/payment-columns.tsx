import type { ReactNode } from 'react';
import type { Payment } from '../../../sdk/types.js';
import { abridged, hostOf, inWords } from '../../text/words.js';
import { Status } from '../../ui/status.js';
import type { Column } from '../../ui/table.js';

export function payeeOf({ endpoint, to }: Payment): string {
  return endpoint ? hostOf(endpoint) : abridged(to);
}

function outcomeCell({ status, violation, failure }: Payment): ReactNode {
  const cause = violation?.rule ?? failure?.code;
  return (
    <span>
      <Status of={status} /> {cause && <span className="muted small">{inWords(cause)}</span>}
    </span>
  );
}

export const outcomeColumn: Column<Payment> = { name: 'Status', cell: outcomeCell };
export const payeeColumn: Column<Payment> = { name: 'Paid for', kind: 'text', cell: payeeOf };
export const memoColumn: Column<Payment> = { name: 'Memo', kind: 'text', cell: ({ memo }) => memo };
