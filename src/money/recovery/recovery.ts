// How the core takes in what a network has found and the database forgot.

import { keylessActor } from '../../contracts/schemas/activity.js';
import type { Settlement } from '../../networks/rail.js';
import type { Gap, Recovery } from '../../networks/recovery.js';
import { clock } from '../../platform/clock.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import type { OrgRow } from '../../store/orgs.js';
import { NO_LIMITS, type PolicyRules } from '../../store/policies.js';
import { readEscrow } from '../../store/spends.js';
import { lockWallet, readWallet, saveWallet, type WalletChanges } from '../../store/wallets.js';
import { createPolicy } from '../admin/policies/changes.js';
import { DEFAULT_LOW_BALANCE, insertWallet } from '../admin/wallets/changes.js';
import { freezeWith, saveStatus } from '../admin/wallets/freezes.js';
import { type Movement, postAtOnce, reverse } from '../books/books.js';
import { bookPurchase } from '../paying/calls/purchase.js';
import { followEscrow } from '../paying/escrows/follow.js';
import { stopChildren } from '../paying/payments/parents.js';
import { noteGap } from '../paying/repeats.js';
import { bookOutcome } from '../paying/spends/settle.js';
import { escrowsOf, isEscrow } from '../paying/spends/subjects.js';
import { bookViolation } from '../paying/spends/violations.js';
import { calendarAfter, countUnrecorded } from '../policy/budgets.js';
import type { Services } from '../services.js';
import { readSubject, takeInSpend } from './take-in.js';

/** The chain does not have a wallet's `agent_id`, which is therefore made from its id. */
async function recoverWallet(
  { db }: Services,
  org: OrgRow,
  id: string,
  found: WalletChanges,
): ReturnType<Recovery['recoverWallet']> {
  const agent_id = `recovered-${id.slice('wal_'.length).toLowerCase()}`;
  const ahead_reason = 'the database lacked this wallet';
  const columns = {
    ...found,
    id,
    org_id: org.id,
    agent_id,
    label: 'Recovered from the chain',
    ahead_reason,
    low_balance_threshold: DEFAULT_LOW_BALANCE,
  };
  // The row is there if the backup has it under the address that a stranger took first.
  const onConflict = sql`(id) do update set address = excluded.address, token_account = excluded.token_account,
    chain_id = excluded.chain_id, ahead_reason = excluded.ahead_reason
    where wallets.org_id = excluded.org_id and wallets.chain_policy_version = 0`;
  // Only Postgres knows every column's default.
  const wallet = await db.transaction(async (tx) => {
    tx.write(sql`savepoint trial`);
    await insertWallet(tx, columns, onConflict);
    const row = await readWallet(tx, id);
    tx.write(sql`rollback to savepoint trial`);
    return row;
  });
  const message = `take it in from the chain, with the agent_id ${agent_id}`;
  return { kind: 'wallet', id, message, wallet, apply: () => insertWallet(db, columns, onConflict) };
}

async function bookSpend(services: Services, id: string, settlement: Settlement): Promise<void> {
  const row = await readSubject(services.db, id);
  if (!isEscrow(row) && row.call) await bookPurchase(services, id, settlement);
  else await bookOutcome(services, id, readSubject, settlement);
}

async function catchUpEscrow(services: Services, id: string): Promise<void> {
  const { db } = services;
  const before = await readEscrow(db, id);
  const { status, signature, to_wallet_id } = await followEscrow(
    services,
    before,
    await escrowsOf(services, before).read(before),
  );
  if (status !== 'released') return;
  // Its receiver may have taken the release for a deposit, if the sender was unknown then.
  await db.transaction(async (tx) => {
    await lockWallet(tx, to_wallet_id);
    const mistaken = await tx.rows<{ id: string }>(
      sql`delete from deposits where wallet_id = ${to_wallet_id} and signature = ${signature} returning id`,
    );
    for (const deposit of mistaken) reverse(tx, deposit.id);
  });
}

async function bookGap(
  { networks }: Services,
  tx: Transaction,
  { org_id, wallet_id, network, pocket, name, amount, isUncounted, ...requests }: Gap,
): Promise<void> {
  const owner = wallet_id ?? org_id;
  // When it was spent is not known, so it counts against today's budgets.
  const at = Math.floor(clock.now() / 1000);
  tx.write(sql`
    insert into ledger_gaps (wallet_id, name, amount, network, charged_at, team_id)
    values (${owner}, ${name}, ${amount}, ${network}, ${at}, (select team_id from wallets where id = ${wallet_id} and ${amount > 0n}))`);
  const movement: Movement = {
    id: `gap/${owner}/${name}`,
    kind: 'gap',
    network,
    amount,
    from: { owner, pocket },
    to: { owner: org_id, pocket: 'outside' },
  };
  postAtOnce(tx, movement, null);
  if (wallet_id) noteGap(tx, wallet_id, requests);
  if (!wallet_id || amount <= 0n) return;
  const wallet = await lockWallet(tx, wallet_id);
  saveWallet(tx, wallet, {
    ...calendarAfter(wallet, amount, at),
    ...(isUncounted && countUnrecorded(wallet, amount, at, networks.notaryOf(wallet) !== undefined)),
  });
}

function adoptStatus(services: Services, walletId: string, frozen: boolean, version: number): Promise<void> {
  return services.db.transaction(async (tx) => {
    const locked = await lockWallet(tx, walletId);
    if (locked.status_version >= version) return;
    const saved =
      locked.frozen === frozen ? locked : saveStatus(services, tx, locked, { frozen, reason: null });
    saveWallet(tx, saved, { status_version: version, chain_status_version: version });
  });
}

function adoptPolicy(
  services: Services,
  walletId: string,
  rules: Parameters<Recovery['adoptPolicy']>[1],
  version: number,
): Promise<void> {
  return services.db.transaction(async (tx) => {
    const { org_id, policy_id } = await readWallet(tx, walletId);
    const fields =
      typeof rules === 'object' &&
      Object.fromEntries(Object.keys(NO_LIMITS).map((name) => [name, rules[name as keyof PolicyRules]]));
    const copy = fields && (await createPolicy(services, tx, org_id, fields));
    const saved = saveWallet(tx, await lockWallet(tx, walletId), {
      policy_id: copy ? copy.id : policy_id,
      chain_policy_version: version,
      policy_version: rules === 'lost' ? version + 1 : version,
    });
    const reason = 'Its policy was lost when the database was restored';
    if (rules === 'lost')
      freezeWith(services, tx, saved, { cause: null, actor: keylessActor('purser'), reason });
  });
}

export function createRecovery(services: Services): Recovery {
  return {
    recoverWallet: (...given) => recoverWallet(services, ...given),
    takeInSpend: (...given) => takeInSpend(services, ...given),
    bookSpend: (...given) => bookSpend(services, ...given),
    async bookViolation(id, record) {
      await bookViolation(services, id, readSubject, record);
      await stopChildren(services, id);
    },
    followEscrow: (id) => catchUpEscrow(services, id),
    bookGap: (...given) => bookGap(services, ...given),
    adoptStatus: (...given) => adoptStatus(services, ...given),
    adoptPolicy: (...given) => adoptPolicy(services, ...given),
  };
}
