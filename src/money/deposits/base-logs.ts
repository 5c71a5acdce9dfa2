// Reads the token's logs for all our addresses on Base, from a stored cursor up to `safe`. A range can be read again.

import { isId } from '../../contracts/ids.js';
import { idIn, type TransferLog } from '../../networks/evm.js';
import { sql } from '../../platform/db/database.js';
import { untilRestored } from '../restores/epoch.js';
import type { Services } from '../services.js';
import { markAhead } from '../wallets/ahead.js';
import { baseOf, provideBaseAddresses } from '../wallets/base-accounts.js';
import type { WalletRow } from '../wallets/store.js';
import { bookDeposit } from './store.js';
import type { Watched } from './watched.js';

/** How long a request waits for a deposit that may have come. */
const CATCH_UP_MS = 3000;

type Ours = Map<string, Watched>;

async function ourAddresses({ db }: Services): Promise<Ours> {
  const rows = await db.rows<Watched>(sql`
    select id as org_id, null as wallet_id, base_address as address, base_address as token_account from organisations
    where base_address is not null
    union all select org_id, id, base_address, base_address from wallets where base_address is not null`);
  return new Map(rows.map((row) => [row.address, row]));
}

/** A funding, or a withdrawal to the treasury. Its own workflow books both ends. */
function isInternal(ours: Ours, { payer, payee, nonce }: TransferLog): boolean {
  const [from, to] = [ours.get(payer), ours.get(payee)];
  return (
    !!from && from.org_id === to?.org_id && !(from.wallet_id && to.wallet_id) && isId('trf', idIn(nonce))
  );
}

/** Only our keys can move our USDC, and every authorization is stored before it leaves. */
async function noteStrays(services: Services, ours: Ours, outflows: TransferLog[]): Promise<void> {
  if (outflows.length === 0) return;
  const known = await services.db.rows<{ key: string }>(sql`
    select concat_ws(' ', a.payer, a.nonce, a.payee, a.amount) as key
    from unnest(${outflows.map(({ payer }) => payer)}::text[], ${outflows.map(({ nonce }) => nonce ?? '')}::text[]) given (payer, nonce)
    join authorizations a using (payer, nonce) where (a.landing is not null or not a.is_final) and not starts_with(a.id, 'sale_')`);
  const keys = new Set(known.map(({ key }) => key));
  for (const log of outflows) {
    const { signature, logIndex, slot, payer, payee, amount, nonce } = log;
    if (keys.has(`${payer} ${nonce} ${payee} ${amount}`)) continue;
    const from = ours.get(payer);
    await services.db.run(sql`
      insert into base_strays (signature, log_index, block, org_id, payer, payee, amount, nonce)
      values (${signature}, ${logIndex}, ${slot}, ${from?.org_id}, ${payer}, ${payee}, ${amount}, ${nonce}) on conflict do nothing`);
    const isOpen = await services.db.first(sql`
      select from base_strays where signature = ${signature} and log_index = ${logIndex} and booked_as is null`);
    const walletId = from?.wallet_id ?? (isInternal(ours, log) ? ours.get(payee)?.wallet_id : undefined);
    if (isOpen && walletId)
      await markAhead(services, walletId, `the database lacks transaction ${signature} on Base`);
  }
}

/** All that one transaction brings to one address is one deposit. */
function depositsIn(ours: Ours, logs: TransferLog[]): Array<TransferLog & { sender: string | null }> {
  const deposits = new Map<string, TransferLog & { sender: string | null }>();
  for (const log of logs) {
    if (!ours.has(log.payee) || log.amount === 0n || isInternal(ours, log)) continue;
    const key = `${log.signature} ${log.payee}`;
    const earlier = deposits.get(key);
    const sender = !earlier || earlier.sender === log.payer ? log.payer : null;
    deposits.set(key, { ...log, sender, amount: log.amount + (earlier?.amount ?? 0n) });
  }
  return [...deposits.values()];
}

export async function readBaseLogs(services: Services, signal?: AbortSignal): Promise<void> {
  const { db } = services;
  const base = baseOf(services);
  await provideBaseAddresses(services, base);
  // The addresses are read second: one that is made later has nothing in a block that is safe already.
  const safe = await base.height('safe');
  const ours = await ourAddresses(services);
  while (!signal?.aborted) {
    const isSameDatabase = await untilRestored(db);
    const { block } = await db.one<{ block: number }>(sql`select block::float8 from base_cursor`);
    if (block >= safe) return;
    const { logs, upTo } = await base.transfers([...ours.keys()], block + 1, safe);
    await noteStrays(
      services,
      ours,
      logs.filter(({ payer, amount }) => ours.has(payer) && amount > 0n),
    );
    for (const deposit of depositsIn(ours, logs)) {
      const watched = ours.get(deposit.payee);
      if (watched) await bookDeposit(services, watched, deposit);
    }
    await db.run(sql`update base_cursor set block = ${upTo} where block = ${block} and ${isSameDatabase}`);
  }
}

/** For a wallet that is short: reads the logs now, if the chain has more for it than the books. */
export async function noticeBaseDepositsOf(
  services: Services,
  { base_address, base_balance }: WalletRow,
): Promise<void> {
  if (base_address && (await baseOf(services).balanceOf(base_address)) > base_balance)
    await readBaseLogs(services, AbortSignal.timeout(CATCH_UP_MS));
}
