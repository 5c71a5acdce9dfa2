import { batchIds, newId } from '../../../contracts/ids.js';
import type { NetworkName } from '../../../contracts/schemas/network.js';
import type { CreatePaymentBatch } from '../../../contracts/schemas/payment-batch.js';
import { sql, type Transaction } from '../../../platform/db/database.js';
import { conflict, invalid } from '../../../platform/errors.js';
import { refuseIfOutOfSync } from '../../../store/out-of-sync.js';
import { type PaymentRow, SELECT_PAYMENTS } from '../../../store/spends.js';
import type { WalletRow } from '../../../store/wallets.js';
import type { Services } from '../../services.js';
import { checkLinks, refuseOwnAddress } from '../payments/create.js';
import type { Asker } from '../repeats.js';
import { endpointDomain, hashOfEndpoint } from '../spends/create.js';
import { paymentWorkflow } from '../spends/subjects.js';
import { type BatchRow, batchWorkflow } from './store.js';

type Item = CreatePaymentBatch['payments'][number];

interface Checked {
  network: NetworkName;
  depth: number;
}

/** Returns each item's network and its depth in the tree of its job, or throws a 400 that names the first that will not do. */
async function checkItems(
  services: Services,
  tx: Transaction,
  wallet: WalletRow,
  items: Item[],
): Promise<Checked[]> {
  const known = new Map<string, number>();
  const checked: Checked[] = [];
  for (const [index, item] of items.entries()) {
    const { agent_id, to, parent_id: parentId, session_id: sessionId } = item;
    const prefix = `payments[${index}].`;
    if (agent_id && agent_id !== wallet.agent_id && agent_id !== wallet.id)
      throw invalid(`${prefix}agent_id`, "differs from the batch's: one batch pays from one wallet");
    refuseOwnAddress(wallet, to, prefix);
    const network = services.networks.requireFor(wallet, item, prefix).name;
    const links = JSON.stringify([parentId, sessionId]);
    const depth = known.get(links) ?? (await checkLinks(tx, wallet, { parentId, sessionId }, prefix));
    known.set(links, depth);
    checked.push({ network, depth });
  }
  return checked;
}

/** Stores a batch and has its workflow start when `tx` commits. Its payments' ids sort in the order given. */
export async function createBatch(
  services: Services,
  tx: Transaction,
  { wallet, keyId, tag, items }: Asker & { wallet: WalletRow; items: Item[] },
): Promise<BatchRow> {
  const { vault, workflows } = services;
  services.networks.requireNotary('A batch');
  if (wallet.ledger !== 'compact') {
    const message = `Batches are for compact wallets, and that of ${JSON.stringify(wallet.agent_id)} keeps records. Set its ledger to "compact".`;
    throw conflict('not_compact', message);
  }
  refuseIfOutOfSync(wallet);
  const checked = await checkItems(services, tx, wallet, items);
  const [batchId, idAt] = [newId('bat'), batchIds('pay', tag)];
  const given = items.map(
    ({ to, amount, endpoint, protocol, memo, chain_memo, metadata, parent_id, session_id }, index) => ({
      id: idAt(index),
      payee: to,

      amount: String(amount),
      domain: endpointDomain(endpoint),
      endpoint: endpoint && vault.seal(endpoint),
      endpoint_hash: hashOfEndpoint(endpoint).toString('hex'),
      protocol: protocol ?? 'x402',
      memo,
      metadata,
      chain_memo: chain_memo || null,
      parent_id,
      session_id,
      ...checked[index],
    }),
  );
  tx.write(sql`
    with given as (
      select * from json_to_recordset(${JSON.stringify(given)}::json) as given (
        id text, payee text, network text, amount bigint, domain text, endpoint text, endpoint_hash text, protocol text, memo text,
        parent_id text, session_id text, depth integer, chain_memo text, metadata jsonb)
    ), spent as (
      insert into spends (id, org_id, wallet_id, amount, domain, endpoint_hash, protocol, session_id, parent_id, key_id, network, chain_memo, is_keyed, team_id)
      select id, ${wallet.org_id}, ${wallet.id}, amount, domain, decode(endpoint_hash, 'hex'), protocol, session_id, parent_id, ${keyId}, network, chain_memo,
        ${tag !== undefined}, ${wallet.team_id}
      from given
    )
    insert into payments (id, org_id, wallet_id, agent_id, payee, endpoint, memo, metadata, depth, batch_id, is_carried)
    select id, ${wallet.org_id}, ${wallet.id}, ${wallet.agent_id}, payee, endpoint, memo, metadata, depth, ${batchId}, parent_id is null
    from given`);
  const batch = await tx.one<BatchRow>(sql`
    insert into payment_batches (id, org_id, wallet_id, agent_id)
    values (${batchId}, ${wallet.org_id}, ${wallet.id}, ${wallet.agent_id}) returning *`);
  workflows.start(tx, batchWorkflow(batch));

  const childIds = given.filter(({ parent_id }) => parent_id).map(({ id }) => id);
  const children =
    childIds.length > 0
      ? await tx.rows<PaymentRow>(sql`${SELECT_PAYMENTS} where p.id = any(${childIds})`)
      : [];
  for (const child of children) workflows.start(tx, paymentWorkflow(child));
  return batch;
}
