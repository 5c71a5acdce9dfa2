import { nonceOf } from '../../networks/evm.js';
import type { Execution } from '../../networks/network.js';
import { sql, type Transaction } from '../../platform/db/database.js';
import { Unavailable } from '../../platform/errors.js';
import { carry, RELAYED_SECONDS } from '../authorizations/carry.js';
import { findAuthorization, noteFate, storeAuthorization } from '../authorizations/store.js';
import { readBaseLogs } from '../deposits/base-logs.js';
import { scan } from '../deposits/notice.js';
import { unreadOf } from '../deposits/unread.js';
import { dropClaim } from '../fees/budget.js';
import { readBaseTreasury } from '../orgs/base-treasury.js';
import { baseKeyOf, ownerOf } from '../orgs/keys.js';
import { type OrgRow, readOrg } from '../orgs/store.js';
import { requireQuietChain, standingOf, wasRestoredLately } from '../restores/epoch.js';
import type { Services } from '../services.js';
import { objectionTo, transferFailure } from '../transfers/book.js';
import { bookWithdrawal, type WithdrawalRow } from '../transfers/treasury-store.js';
import { waitForReconcile } from '../wallets/ahead.js';
import { baseOf } from '../wallets/base-accounts.js';

/** Takes in what a restored database has forgotten, so that neither this withdrawal nor its request is paid twice. */
async function catchUp(services: Services, org: OrgRow, row: WithdrawalRow): Promise<void> {
  const standing = await standingOf(services, row.created_at);
  if (standing === 'fresh' && !(await wasRestoredLately(services))) return;
  if (row.network === 'base') return requireBooksOnBase(services, org, row);
  if (standing === 'restored') await requireQuietChain(services);
  await scan(services, {
    org_id: org.id,
    wallet_id: null,
    address: org.owner_address,
    token_account: org.token_account,
  });
  if (standing === 'restored' && (await unreadOf(services.db, org.token_account)).length > 0)
    throw new Unavailable(
      `${row.id} is from a backup, and waits until all of the treasury's history can be read`,
    );
}

async function requireBooksOnBase(services: Services, org: OrgRow, row: WithdrawalRow): Promise<void> {
  const { db } = services;
  await readBaseLogs(services);
  if (await db.first(sql`select from base_strays where org_id = ${org.id} and booked_as is null limit 1`))
    throw waitForReconcile('the database lacks a transaction on Base');
  const held = await baseOf(services).balanceOf(org.base_address ?? '');
  const { balance, reserved } = await readBaseTreasury(db, org.id);
  if (held < balance - reserved + row.amount)
    throw new Unavailable(
      `The treasury holds less on Base than its books say, and signs nothing until that is explained`,
    );
}

/** Stores its one authorization, or fails it. Both happen under its row's lock, so never both. */
async function signOnBase(services: Services, org: OrgRow, row: WithdrawalRow): Promise<void> {
  const base = baseOf(services);
  const { id, amount, recipient: payee } = row;
  await catchUp(services, org, row);
  const [now, secret] = await Promise.all([
    base.now(),
    baseKeyOf(services, org.id, org.id),
    base.relayer.requireGas(),
  ]);
  const signed = await base.authorize(secret, {
    payee,
    amount,
    nonce: nonceOf(id),
    validAfter: 0n,
    validBefore: now + RELAYED_SECONDS,
  });
  await services.db.transaction(async (tx) => {
    tx.write(sql`select from transfers where id = ${id} for no key update`);
    if (await findAuthorization(tx, id)) return;
    const reason = await objectionTo(tx, id);
    if (reason) await book(services, tx, row, { status: 'refused', reason });
    else await storeAuthorization(tx, { id, orgId: org.id, isRelayed: true }, signed);
  });
}

async function book(
  services: Services,
  tx: Transaction,
  { id, network }: WithdrawalRow,
  execution: Execution,
): Promise<void> {
  const landed = execution.status === 'confirmed' ? execution : undefined;
  if (network === 'base') noteFate(services, tx, id, landed);
  if (!landed) dropClaim(tx, id);
  await bookWithdrawal(
    services,
    tx,
    id,
    execution.status === 'confirmed' ? execution : transferFailure(execution),
  );
}

async function sendOnBase(
  services: Services,
  org: OrgRow,
  row: WithdrawalRow,
  signal: AbortSignal,
): Promise<Execution | undefined> {
  if (!(await findAuthorization(services.db, row.id))) await signOnBase(services, org, row);
  const stored = await findAuthorization(services.db, row.id);
  if (!stored) return undefined;
  const landed = await carry(baseOf(services), stored, signal);
  return landed ? { status: 'confirmed', ...landed } : { status: 'dropped' };
}

async function sendOnSolana(
  services: Services,
  org: OrgRow,
  row: WithdrawalRow,
  signal: AbortSignal,
): Promise<Execution> {
  await catchUp(services, org, row);
  const owner = await ownerOf(services, org.id);
  const onSigned = (tx: Transaction): Promise<string | undefined> => objectionTo(tx, row.id);
  return services.network.move({
    ...row,
    orgId: org.id,
    walletId: null,
    owner,
    memo: row.chain_memo,
    onSigned,
    signal,
  });
}

export async function withdrawFromTreasury(
  services: Services,
  row: WithdrawalRow,
  signal: AbortSignal,
): Promise<void> {
  const org = await readOrg(services.db, row.org_id);
  const execution = await (row.network === 'base' ? sendOnBase : sendOnSolana)(services, org, row, signal);
  if (execution) await services.db.transaction((tx) => book(services, tx, row, execution));
}
