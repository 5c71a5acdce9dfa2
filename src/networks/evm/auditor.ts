import { formatAmount, totalOf } from '../../contracts/amount.js';
import { sql } from '../../platform/db/database.js';
import type { OrgRow } from '../../store/orgs.js';
import { readOrg } from '../../store/orgs.js';
import type { PaymentRow } from '../../store/spends.js';
import type { WalletRow } from '../../store/wallets.js';
import { readWallets } from '../../store/wallets.js';
import { type Auditor, againstChain, amounts, type Finding, findingOf, unless } from '../audit.js';
import { findAuthorization } from './authorizations.js';
import type { Evm } from './chain.js';

type Sources = Pick<Evm, 'db' | 'chain'>;

interface Compared {
  booked: bigint;
  held: bigint;
  /** What has come, and whether anything has left, in blocks that the watcher has yet to read. */
  unread: bigint;
  hasOutflow: boolean;
}

/** Undefined while an address cannot be compared with its books, since work is under way or they have moved. */
export async function differenceAt(
  { db, chain }: Sources,
  owner: string,
  address: string,
): Promise<Compared | undefined> {
  const { name } = chain.definition;
  const readBooks = (): Promise<{
    block: number;
    booked: bigint;
    turn: bigint | null;
    is_under_way: boolean;
  }> =>
    db.one(sql`
    select (select block::float8 from evm_cursors where network = ${name}),
      coalesce((select balance from accounts where owner = ${owner} and network = ${name} and pocket = 'available'), 0) as booked,
      (select turn from movements where account = ${owner} order by at desc, turn desc limit 1) as turn,
      exists (select from authorizations where not is_final and ${address} in (payer, payee) and not starts_with(id, 'sale_')) as is_under_way`);
  const { block, booked, turn, is_under_way } = await readBooks();
  const { amount: held, slot } = await chain.fundsOf(address);
  const compared = { booked, held, unread: 0n, hasOutflow: false };
  if (held === booked) return compared;
  if (is_under_way) return undefined;

  for (let from = block + 1; from <= slot; ) {
    const { logs, upTo } = await chain.transfers([address], from, slot);
    compared.unread += totalOf(logs.filter(({ payee }) => payee === address));
    compared.hasOutflow ||= logs.some(({ payer, amount }) => payer === address && amount > 0n);
    from = upTo + 1;
  }
  const after = await readBooks();
  return after.turn === turn && !after.is_under_way ? compared : undefined;
}

async function compareBalance(sources: Sources, holder: WalletRow | OrgRow): Promise<Finding> {
  const { column, prefix } = sources.chain.definition;
  const { id: owner, [column]: address } = holder;
  if (!address) return findingOf(owner);
  const found = await differenceAt(sources, owner, address);
  const isAwaited = !found || (found.held > found.booked && found.unread >= found.held - found.booked);
  return findingOf(
    owner,
    isAwaited ? null : againstChain({ [`${prefix}balance`]: amounts(found.booked, found.held) }),
  );
}

async function auditTreasury(sources: Sources, orgId: string): Promise<Finding> {
  const { db } = sources;
  const { name } = sources.chain.definition;
  const unexplained = await db.rows<{ signature: string; amount: bigint; payer: string }>(sql`
    select signature, amount, payer from evm_strays where network = ${name} and org_id = ${orgId} and booked_as is null limit 100`);
  if (unexplained.length === 0) return compareBalance(sources, await readOrg(db, orgId));
  return findingOf(
    orgId,
    unexplained.map(({ signature, amount, payer }) => ({
      field: name,
      message: `the database lacks transaction ${signature}, which took ${formatAmount(amount)} USDC from ${payer}`,
    })),
  );
}

/** A payment that is settled and safe names the transaction that paid its authorization, whose terms are its own. */
async function auditPayment({ db, chain }: Sources, { id, payee, amount }: PaymentRow): Promise<Finding> {
  const stored = await findAuthorization(db, id);
  if (!stored)
    return findingOf(id, [{ field: 'status', message: 'it is settled, and has no authorization' }]);
  if (!stored.isFinal || !stored.landing) return findingOf(id);
  const { signature } = stored.landing;
  const landed = await chain.paidIn({ ...stored, payee, amount }, signature);
  return findingOf(
    id,
    unless(
      landed !== undefined,
      'signature',
      `transaction ${signature} has no such transfer on ${chain.definition.title}`,
    ),
  );
}

export function evmAuditor(sources: Sources): Auditor {
  const { name } = sources.chain.definition;
  return {
    network: name,
    treasury: (orgId) => auditTreasury(sources, orgId),
    wallets: async (ids) =>
      Promise.all(
        (await readWallets(sources.db, sql`id = any(${ids})`)).map((wallet) =>
          compareBalance(sources, wallet),
        ),
      ),
    payments: (rows) =>
      Promise.all(
        rows
          .filter(({ network, status }) => network === name && status === 'settled')
          .map((row) => auditPayment(sources, row)),
      ),
  };
}
