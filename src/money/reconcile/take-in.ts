// Puts a spend's rows where they stood just before its entry reached the chain. From there the usual code books it.

import { formatAmount } from '../../contracts/amount.js';
import { isId, newId } from '../../contracts/ids.js';
import type { Violation } from '../../contracts/schemas/spend.js';
import { ZERO_HASH } from '../../networks/solana/program/index.js';
import { raw, sql, type Transaction } from '../../platform/db/database.js';
import type { Opening } from '../ledger/landings.js';
import { noteRecovered } from '../restores/recovered.js';
import type { Services } from '../services.js';
import { bookSession } from '../sessions/store.js';
import { isReserving, unreserve } from '../spending/book.js';
import { type LockedSpend, lockSpend, type SpendRow, saveSpend } from '../spending/store.js';
import { chainIdOf, saveWallet } from '../wallets/store.js';
import type { FoundEntry } from './find-entries.js';

const LOST_RESPONSE = "The seller's response was lost when the database was restored";

/** The spend that an entry belongs to, if the books have it. One that has another record was paid twice. */
export function spendOf({ db }: Services, { wallet, entry }: FoundEntry): Promise<SpendRow | undefined> {
  return db.first<SpendRow>(sql`
    select * from spends
    where wallet_id = ${wallet.id} and (
      (sequence = ${entry.sequence} and coalesce(reference, id) = ${entry.reference})
      or (id = ${entry.reference} and record_address is null and state <> 'charged'))
    order by sequence = ${entry.sequence} desc nulls last limit 1`);
}

async function insertEscrow(
  tx: Transaction,
  id: string,
  { wallet, entry }: FoundEntry,
  { at }: Opening,
): Promise<void> {
  const end = entry.kind === 'escrow' ? entry.deadline : entry.kind === 'record' ? entry.settledAt : at;
  const proofHash =
    entry.kind === 'escrow' && !entry.proofHash.equals(ZERO_HASH) ? entry.proofHash.toString('hex') : null;
  await tx.one(sql`
    insert into escrows (id, org_id, wallet_id, agent_id, to_wallet_id, to_agent_id, proof_hash, timeout_seconds, created_at)
    select ${id}, ${wallet.org_id}, ${wallet.id}, ${wallet.agent_id}, id, agent_id, ${proofHash}, ${Math.max(end - at, 1)}, to_timestamp(${at})
    from wallets where address = ${entry.payee.toBase58()} returning id`);
}

async function insertForgotten(tx: Transaction, found: FoundEntry, opening: Opening): Promise<string> {
  const { wallet, entry } = found;
  const { reference, parentPayment } = entry;
  // An escrow that was refused has no receiver on the chain, so it is taken in as a payment.
  const isUsable =
    (isId('pay', reference) || isId('esc', reference)) &&
    !(await tx.first(sql`select from spends where id = ${reference}`));
  const id = isUsable ? reference : newId(opening.kind === 'escrow' ? 'esc' : 'pay');
  const parent =
    parentPayment &&
    (await tx.first<{ id: string; depth: number }>(sql`
      select id, depth from payments join spends using (id)
      where payments.org_id = ${wallet.org_id} and record_address = ${parentPayment.toBase58()}`));
  await tx.run(sql`
    insert into spends (id, org_id, wallet_id, amount, endpoint_hash, protocol, parent_id, reference)
    values (${id}, ${wallet.org_id}, ${wallet.id}, ${opening.amount}, ${entry.endpointHash}, ${entry.protocol},
      ${parent?.id}, ${isUsable ? null : reference})`);
  if (isUsable && (opening.kind !== 'violation' || isId('pay', id)))
    await noteRecovered(tx, id, opening.amount);
  if (opening.kind === 'escrow') await insertEscrow(tx, id, found, opening);
  else {
    await tx.run(sql`
      insert into payments (id, org_id, wallet_id, agent_id, payee, depth, created_at)
      values (${id}, ${wallet.org_id}, ${wallet.id}, ${wallet.agent_id}, ${entry.payee.toBase58()},
        ${parent ? parent.depth + 1 : 0}, to_timestamp(${opening.at}))`);
  }
  return id;
}

/** Another spend may have been given the sequence since the backup. If it is unfinished, it gets one that is free. */
async function freeSequence(
  tx: Transaction,
  locked: LockedSpend,
  { entry, account }: FoundEntry,
): Promise<LockedSpend> {
  const { wallet, spend } = locked;
  const holder = await tx.first<SpendRow>(sql`
    select * from spends where wallet_id = ${wallet.id} and sequence = ${entry.sequence} and id <> ${spend.id} for no key update`);
  if (!holder) return locked;
  const free =
    account.paymentSequence < wallet.next_sequence ? wallet.next_sequence : account.paymentSequence + 1n;
  saveSpend(tx, holder, { sequence: holder.state === 'released' ? null : free, vault_address: null });
  return { spend, wallet: saveWallet(tx, wallet, { next_sequence: free + 1n }) };
}

function lostViolation({ amount }: Opening): Violation {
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
  { slot, at }: Opening,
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

/** Answers the spend's id. */
export function takeIn(
  services: Services,
  found: FoundEntry,
  opening: Opening,
  known: SpendRow | undefined,
): Promise<string> {
  const { sequence } = found.entry;
  const { amount, kind } = opening;
  return services.db.transaction(async (tx) => {
    const id = known?.id ?? (await insertForgotten(tx, found, opening));
    const locked = await freeSequence(tx, await lockSpend(tx, id), found);
    const { spend } = locked;
    // Its own workflow may have booked it meanwhile.
    if (spend.record_address || spend.state === 'charged') return id;

    const wallet = isReserving(spend) ? await unreserve(tx, locked) : locked.wallet;
    const status = kind === 'violation' ? 'rejected' : 'approved';
    const approval =
      spend.approval &&
      (spend.state === 'blocked' && kind === 'violation'
        ? spend.approval
        : ({ ...spend.approval, status } as const));
    for (const table of ['payments', 'escrows']) {
      tx.write(sql`update ${raw(table)} set status = 'pending', failure = null where id = ${id}`);
    }
    if (kind === 'violation') {
      const violation = spend.violation ?? lostViolation(opening);
      saveSpend(tx, spend, {
        state: 'blocked',
        sequence,
        approval,
        violation,
        blocked_at: new Date(opening.at * 1000 + 1000),
      });
      return id;
    }
    const vault =
      kind === 'settlement'
        ? null
        : services.chain.program.addresses.vault(chainIdOf(wallet), sequence).toBase58();
    saveSpend(tx, spend, {
      state: 'reserved',
      sequence,
      amount,
      approval,
      violation: null,
      blocked_at: null,
      vault_address: vault,
    });
    saveWallet(tx, wallet, { reserved: wallet.reserved + amount, reserved_calls: wallet.reserved_calls + 1 });
    if (spend.session_id) await bookSession(tx, spend.session_id, { reserved: amount, spent: 0n });
    if (kind === 'hold') await markCalled(services, tx, id, opening);
    return id;
  });
}
