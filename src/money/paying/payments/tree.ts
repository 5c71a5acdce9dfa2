import { formatAmount } from '../../../contracts/amount.js';
import type { PaymentTree } from '../../../contracts/schemas/payment.js';
import { sql } from '../../../platform/db/database.js';
import { andAmong } from '../../../platform/db/page.js';
import { ApiError } from '../../../platform/errors.js';
import type { Caller } from '../../../platform/http/route.js';
import { type PaymentRow, SELECT_PAYMENTS } from '../../../store/spends.js';
import type { Services } from '../../services.js';
import { presentPayment } from '../spends/present.js';

const MAX_NODES = 10_000;

/** A payment with all that descend from it, oldest first. A caller sees the branches in its scope. */
export async function treeOf(services: Services, caller: Caller, root: PaymentRow): Promise<PaymentTree> {
  const descendants = await services.db.rows<PaymentRow>(sql`
    with recursive tree (id) as (
      select id from spends where id = ${root.id}
      union all
      select child.id from spends child join tree on child.parent_id = tree.id
      where true ${andAmong('child.wallet_id', caller.walletIds)}
    )
    ${SELECT_PAYMENTS} where p.id in (select id from tree offset 1 limit ${MAX_NODES}) order by p.id`);
  if (descendants.length === MAX_NODES) {
    throw new ApiError(
      422,
      'tree_too_large',
      `This tree has more than ${MAX_NODES} payments. Read the trees of its branches.`,
    );
  }

  const childrenOf = new Map<string | null, PaymentRow[]>();
  for (const row of descendants) {
    const siblings = childrenOf.get(row.parent_id) ?? [];
    childrenOf.set(row.parent_id, siblings);
    siblings.push(row);
  }

  function build(row: PaymentRow): { node: PaymentTree; total: bigint } {
    const children = (childrenOf.get(row.id) ?? []).map(build);
    const total = children.reduce(
      (sum, child) => sum + child.total,
      row.status === 'settled' ? row.amount : 0n,
    );
    const node = {
      ...presentPayment(services, row),
      total: formatAmount(total),
      children: children.map(({ node }) => node),
    };
    return { node, total };
  }
  return build(root).node;
}
