// Puts a spend's rows where they stood just before it reached the notary. From there the usual code books it.

import { formatAmount, greatest } from '../../contracts/amount.js';
import { isId, newId } from '../../contracts/ids.js';
import type { Approval, Violation } from '../../contracts/schemas/spend.js';
import type { FoundSpend } from '../../networks/recovery.js';
import { type Queryable, sql, type Transaction } from '../../platform/db/database.js';
import {
  type EscrowRow,
  type Locked,
  lockSpend,
  readPayment,
  SELECT_ESCROWS,
  type SpendRow,
} from '../../store/spends.js';
import { saveWallet, type WalletRow } from '../../store/wallets.js';
import { noteRecovered } from '../paying/repeats.js';
import type { Subject } from '../paying/spends/subjects.js';
import { updateSpend } from '../paying/spends/update.js';
import type { Services } from '../services.js';

const LOST_RESPONSE = "The seller's response was lost when the database was restored";

/** An escrow that was refused has no receiver on the chain, and is taken in as a payment under its own id. */
export async function readSubject(db: Queryable, id: string): Promise<Subject> {
  return (await db.first<EscrowRow>(sql`${SELECT_ESCROWS} where e.id = ${id}`)) ?? readPayment(db, id);
}

async function insertEscrow(
  tx: Transaction,
  id: string,
  { wallet, payee, proofHash, at, endsAt }: FoundSpend,
): Promise<void> {
  await tx.one(sql`
    insert into escrows (id, org_id, wallet_id, agent_id, to_wallet_id, to_agent_id, proof_hash, timeout_seconds, created_at)
    select ${id}, ${wallet.org_id}, ${wallet.id}, ${wallet.agent_id}, id, agent_id, ${proofHash}, ${Math.max(endsAt - at, 1)}, to_timestamp(${at})
    from wallets where address = ${payee} returning id`);
}

async function insertForgotten(tx: Transaction, found: FoundSpend): Promise<string> {
  const { wallet, network, kind, reference, amount, parentRecord } = found;
  const isUsable =
    (isId('pay', reference) || isId('esc', reference)) &&
    !(await tx.first(sql`select from spends where id = ${reference}`));
  const id = isUsable ? reference : newId(kind === 'escrow' ? 'esc' : 'pay');
  const parent =
    parentRecord === null
      ? undefined
      : await tx.first<{ id: string; depth: number }>(sql`
    select id, depth from payments join spends using (id) where payments.org_id = ${wallet.org_id} and record_address = ${parentRecord}`);
  await tx.run(sql`
    insert into spends (id, org_id, wallet_id, network, amount, endpoint_hash, protocol, parent_id, reference, team_id)
    values (${id}, ${wallet.org_id}, ${wallet.id}, ${network}, ${amount}, ${found.endpointHash}, ${found.protocol}, ${parent?.id},
      ${isUsable ? null : reference}, ${wallet.team_id})`);
  if (isUsable && (kind !== 'violation' || isId('pay', id))) await noteRecovered(tx, id, amount);
  if (kind === 'escrow') await insertEscrow(tx, id, found);
  else
    await tx.run(sql`
      insert into payments (id, org_id, wallet_id, agent_id, payee, depth, created_at)
      values (${id}, ${wallet.org_id}, ${wallet.id}, ${wallet.agent_id}, ${found.payee}, ${parent ? parent.depth + 1 : 0}, to_timestamp(${found.at}))`);
  return id;
}

/** Another spend may have been given the sequence since the backup. If it is unfinished, it gets one that is free. */
async function freeSequence(
  tx: Transaction,
  { wallet, spend }: Locked,
  { sequence, lastSequence }: FoundSpend,
): Promise<WalletRow> {
  const free = greatest(wallet.next_sequence, lastSequence + 1n);
  const isTaken = await tx.run(sql`
    update spends set sequence = case when state <> 'released' then ${free}::bigint end, vault_address = null, changed_at = now()
    where wallet_id = ${wallet.id} and sequence = ${sequence} and id <> ${spend.id}`);
  return isTaken ? saveWallet(tx, wallet, { next_sequence: free + 1n }) : wallet;
}

function lostViolation({ amount }: FoundSpend): Violation {
  const message = 'It was refused, and the reason was lost when the database was restored.';
  return {
    rule: 'unknown',
    limit: null,
    attempted: formatAmount(amount),
    message,
    current_spend: formatAmount(0n),
  };
}

/** No further request goes to the seller: it may have been made already. */
async function markCalled(
  { vault }: Services,
  tx: Transaction,
  id: string,
  { slot, at }: FoundSpend,
): Promise<void> {
  const nothing = vault.seal('{}');
  await tx.run(
    sql`update payments set call = coalesce(call, '{"status_code": null}') || '{"outcome": "pending"}' where id = ${id}`,
  );
  await tx.run(sql`
    insert into paid_calls as call (id, request, offer, may_hold, opened_slot, opened_at, silence, answered_at)
    values (${id}, ${nothing}, ${nothing}, true, ${slot}, ${at}, ${LOST_RESPONSE}, now())
    on conflict (id) do update set may_hold = true, renewal = '{}', opened_slot = excluded.opened_slot, opened_at = excluded.opened_at,
      silence = case when call.response is null then coalesce(call.silence, excluded.silence) end,
      answered_at = coalesce(call.answered_at, now())`);
}

function stateAtOpening(spend: SpendRow, found: FoundSpend): Partial<SpendRow> {
  const { kind, sequence, amount, at } = found;
  const isViolation = kind === 'violation';
  const isDecided = !spend.approval || (spend.state === 'blocked' && isViolation);
  const approval = isDecided
    ? spend.approval
    : ({ ...spend.approval, status: isViolation ? 'rejected' : 'approved' } as Approval);
  const common = { sequence, approval, via: spend.via && found.via, pocket: 'available' } as const;
  if (!isViolation)
    return {
      ...common,
      state: 'reserved',
      amount,
      violation: null,
      blocked_at: null,
      vault_address: found.vault,
    };
  return {
    ...common,
    state: 'blocked',
    violation: spend.violation ?? lostViolation(found),
    blocked_at: new Date(at * 1000 + 1000),
  };
}

/** Returns the spend's id. */
export function takeInSpend(
  services: Services,
  found: FoundSpend,
  known: SpendRow | undefined,
): Promise<string> {
  return services.db.transaction(async (tx) => {
    const id = known?.id ?? (await insertForgotten(tx, found));
    const locked = await lockSpend(tx, id, readSubject);
    const wallet = await freeSequence(tx, locked, found);
    const { spend: row } = locked;
    // Its own workflow may have booked it meanwhile.
    if (row.record_address || row.state === 'charged') return id;
    await updateSpend(services, tx, wallet, {
      row,
      spend: stateAtOpening(row, found),
      changes: { status: 'pending', failure: null },
    });
    if (found.kind === 'hold') await markCalled(services, tx, id, found);
    return id;
  });
}
