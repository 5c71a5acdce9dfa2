import type { Failure } from '../../../contracts/schemas/fields.js';
import type { Landed } from '../../../networks/rail.js';
import type { Transaction } from '../../../platform/db/database.js';
import { lockSpend, type PaymentRow, readPayment } from '../../../store/spends.js';
import { reverse } from '../../books/books.js';
import { afterPosting } from '../../books/in-memory.js';
import { uncountSpend } from '../../policy/budgets.js';
import type { Services } from '../../services.js';
import { reservationOf } from '../spends/subjects.js';
import { draftOf, stage, writeDraft } from '../spends/update.js';

const PAYMENT_REVERSED: Failure = {
  code: 'reversed',
  message: 'A reorg undid it, and its authorization has expired. The amount is back in the wallet.',
};

/** `landed` is where it is final, which after a reorg is not where it was booked. Without it, it is undone for good. */
export async function finalizePayment(
  services: Services,
  tx: Transaction,
  id: string,
  landed: Landed | undefined,
): Promise<void> {
  const { spend: row, wallet } = await lockSpend(tx, id, readPayment);
  if (!row.is_unfinalized) return;
  const draft = draftOf<PaymentRow>(wallet);
  if (landed) {
    draft.wallet = { ...wallet, unfinalized: wallet.unfinalized - (row.is_unproven ? 0n : row.amount) };
    stage(draft, {
      row,
      spend: { is_unfinalized: false },
      changes: { signature: landed.signature, slot: BigInt(landed.slot) },
    });
  } else {
    reverse(tx, id);
    draft.wallet = {
      ...afterPosting(wallet, { ...reservationOf(row), amount: -row.amount }),
      ...uncountSpend(wallet, row),
    };
    stage(draft, {
      row,
      spend: { state: 'refunded', is_unfinalized: false },
      changes: { status: 'failed', failure: PAYMENT_REVERSED, signature: null, slot: null, settled_at: null },
      event: 'payment.reversed',
    });
  }
  await writeDraft(services, tx, draft);
}
