import { reconcile as reconcileBooks } from '../../src/money/recovery/reconcile.js';
import type { Change } from '../../src/networks/recovery.js';
import { createLog } from '../../src/platform/log.js';
import { orgsNamed } from '../../src/store/orgs.js';
import { logCommand } from '../activity.js';
import { openServices } from '../services.js';
import { readServerSettings } from '../settings.js';
import { readTemporalSettings } from '../temporal.js';

function summaryOf(count: number, apply: boolean): string {
  if (count === 0) return 'The books agree with the chain. Nothing to change.';
  return apply
    ? `Changes made: ${count}. Check the result with: purser audit`
    : `Changes to make: ${count}, and then the balances and budgets that follow from them. Nothing was changed; to do so, add --apply`;
}

export async function reconcile({
  org,
  apply = false,
  endDoubts,
  json,
}: {
  endDoubts?: boolean;
  org?: string;
  apply?: boolean;
  json?: boolean;
}): Promise<void> {
  const { services, stop } = await openServices(
    readServerSettings(process.env),
    readTemporalSettings(process.env),
    createLog('silent'),
  );
  const changes: Array<Omit<Change, 'apply'>> = [];
  try {
    await reconcileBooks(services, {
      orgId: org,
      apply,
      endsDoubts: endDoubts,
      onChange(change) {
        changes.push(change);
        if (!json) console.log(`${change.kind} ${change.id}: ${change.message}`);
      },
    });
    if (apply && changes.length > 0) {
      await services.db.transaction(async (tx) => {
        for (const { id } of await orgsNamed(tx, org))
          logCommand(tx, { orgId: id, action: 'books.reconcile' });
      });
    }
  } finally {
    await stop();
  }
  console.log(json ? JSON.stringify({ applied: apply, changes }, null, 2) : summaryOf(changes.length, apply));
}
