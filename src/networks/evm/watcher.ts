// Reads the token's logs for all our addresses on a chain, from a stored cursor up to `safe`. A range can be read again.

import { isId } from '../../contracts/ids.js';
import { raw, type Sql, sql } from '../../platform/db/database.js';
import { Unavailable } from '../../platform/errors.js';
import { balanceOn } from '../../store/accounts.js';
import { markOutOfSync } from '../../store/out-of-sync.js';
import { untilRestored } from '../../store/restores.js';
import type { WalletRow } from '../../store/wallets.js';
import { provideEvmAddresses } from './addresses.js';
import { type Evm, idIn, type TransferLog } from './chain.js';
import { Pruned } from './logs.js';

/** How long a request waits for a deposit that may have come. */
const CATCH_UP_MS = 3000;

export interface OurAddress {
  org_id: string;
  /** Null for a treasury. */
  wallet_id: string | null;
  address: string;
}

type Sources = Pick<Evm, 'db' | 'chain'>;
type Ours = Map<string, OurAddress>;

export async function ourAddresses({ db, chain }: Sources): Promise<Ours> {
  const column = raw(chain.definition.column);
  const rows = await db.rows<OurAddress>(sql`
    select id as org_id, null as wallet_id, ${column} as address from organisations where ${column} is not null
    union all select org_id, id, ${column} from wallets where ${column} is not null`);
  return new Map(rows.map((row) => [row.address, row]));
}

export async function readCursor({ db, chain }: Sources): Promise<number> {
  const read = sql`select block::float8 from evm_cursors where network = ${chain.definition.name}`;
  return (await db.one<{ block: number }>(read)).block;
}

/** A funding, or a withdrawal to the treasury. Its own workflow books both ends. */
function isInternal(ours: Ours, { payer, payee, nonce }: TransferLog): boolean {
  const [from, to] = [ours.get(payer), ours.get(payee)];
  return (
    !!from && from.org_id === to?.org_id && !(from.wallet_id && to.wallet_id) && isId('trf', idIn(nonce))
  );
}

/** Only our keys can move our USDC, and every authorization is stored before it leaves. */
async function noteUnexplained(evm: Evm, ours: Ours, outflows: TransferLog[]): Promise<void> {
  if (outflows.length === 0) return;
  const { name, title } = evm.chain.definition;
  const known = await evm.db.rows<{ key: string }>(sql`
    select concat_ws(' ', a.payer, a.nonce, a.payee, a.amount) as key
    from unnest(${outflows.map(({ payer }) => payer)}::text[], ${outflows.map(({ nonce }) => nonce ?? '')}::text[]) given (payer, nonce)
    join authorizations a using (payer, nonce) where not a.is_ceiling and (a.landing is not null or not a.is_final)
      and not starts_with(a.id, 'sale_')`);
  const keys = new Set(known.map(({ key }) => key));
  for (const log of outflows) {
    const { signature, logIndex, slot, payer, payee, amount, nonce } = log;
    if (keys.has(`${payer} ${nonce} ${payee} ${amount}`) || (await evm.chain.claimOutflow?.(log))) continue;
    const from = ours.get(payer);
    await evm.db.run(sql`
      insert into evm_strays (network,signature, log_index, block, org_id, payer, payee, amount, nonce)
      values (${name}, ${signature}, ${logIndex}, ${slot}, ${from?.org_id}, ${payer}, ${payee}, ${amount}, ${nonce}) on conflict do nothing`);
    const isOpen = await evm.db.first(sql`
      select from evm_strays where signature = ${signature} and log_index = ${logIndex} and booked_as is null`);
    const walletId = from?.wallet_id ?? (isInternal(ours, log) ? ours.get(payee)?.wallet_id : undefined);
    if (isOpen && walletId)
      await markOutOfSync(evm, walletId, `the database lacks transaction ${signature} on ${title}`);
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

/** A node that no longer has the next blocks must not stop the watcher for good. Balances show what they held. */
async function skipPruned(
  { db, chain, log }: Evm,
  block: number,
  safe: number,
  isSameDatabase: Sql,
): Promise<void> {
  const to = Math.max(block + 1, (await chain.oldestBlock(block + 1, safe)) - 1);
  log.error(
    { network: chain.definition.name, from: block + 1, to },
    'the node no longer has these blocks, so their deposits are unread. Run: purser reconcile',
  );
  await db.run(
    sql`update evm_cursors set block = ${to}, skipped_to = ${to} where network = ${chain.definition.name} and block = ${block} and ${isSameDatabase}`,
  );
}

export async function readLogs(evm: Evm, signal?: AbortSignal): Promise<void> {
  const { db, chain, core } = evm;
  await provideEvmAddresses(evm);
  // The addresses are read second: one that is made later has nothing in a block that is safe already.
  const safe = await chain.height('safe');
  const ours = await ourAddresses(evm);
  while (!signal?.aborted) {
    const isSameDatabase = await untilRestored(db);
    const block = await readCursor(evm);
    if (block >= safe) return;
    const found = await chain
      .asOne(async () => {
        // Another node may have taken over, which gives no logs for blocks that it lacks.
        const upTo = Math.min(safe, await chain.height('safe'));
        if (upTo <= block)
          throw new Unavailable(`The ${chain.definition.title} RPC node has gone back to block ${upTo}`);
        return chain.transfers([...ours.keys()], block + 1, upTo);
      })
      .catch((error) =>
        error instanceof Pruned ? skipPruned(evm, block, safe, isSameDatabase) : Promise.reject(error),
      );
    if (!found) continue;
    await noteUnexplained(
      evm,
      ours,
      found.logs.filter(({ payer, amount }) => ours.has(payer) && amount > 0n),
    );
    for (const deposit of depositsIn(ours, found.logs)) {
      const into = ours.get(deposit.payee);
      if (into)
        await core.bookDeposit({
          ...deposit,
          ...into,
          token_account: into.address,
          network: chain.definition.name,
          pocket: 'available',
        });
    }
    await db.run(
      sql`update evm_cursors set block = ${found.upTo} where network = ${chain.definition.name} and block = ${block} and ${isSameDatabase}`,
    );
  }
}

/** For a wallet that is short: reads the logs now, if the chain has more for it than the books. */
export async function noticeDepositsOf(evm: Evm, wallet: WalletRow): Promise<void> {
  const { name, column } = evm.chain.definition;
  const address = wallet[column];
  if (address && (await evm.chain.balanceOf(address)) > balanceOn(wallet, name))
    await readLogs(evm, AbortSignal.timeout(CATCH_UP_MS));
}
