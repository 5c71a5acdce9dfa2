import { isOpen } from '../../contracts/workflows/escrow.js';
import { type LedgerEntry, ZERO_HASH } from '../../networks/solana/program/index.js';
import { sql } from '../../platform/db/database.js';
import { isBehind, statusOn } from '../escrows/follow.js';
import { type EscrowRow, SELECT_ESCROWS } from '../escrows/store.js';
import { readChainId } from '../wallets/store.js';
import { isoTime } from '../wallets/windows.js';
import { againstChain, type Finding, type Mismatch, type Sources, unless } from './finding.js';
import { withSignatures } from './signatures.js';
import {
  blockedExpectation,
  compareOutcome,
  compareState,
  compareTerms,
  compareWaiting,
  type Expectation,
  entryAt,
  recordAddressOf,
  statusMismatch,
  UNDER_WAY,
  WAITING,
} from './spend.js';

function expectationOf(row: EscrowRow): Expectation {
  const expectations: Record<EscrowRow['status'], Expectation> = {
    pending: UNDER_WAY,
    awaiting_approval: WAITING,
    blocked: blockedExpectation(row),
    failed: { states: ['released'] },
    locked: { states: ['charged'] },
    disputed: { states: ['charged'] },
    released: { states: ['charged'], outcome: 'settled' },
    refunded: { states: ['refunded'], outcome: 'refunded' },
  };
  return expectations[row.status];
}

/** For an escrow that the database holds open, and that the chain has not taken further. */
function compareOpen(address: string | null, row: EscrowRow, entry: LedgerEntry | null): Mismatch[] {
  if (entry?.kind !== 'escrow' || statusOn(entry) !== row.status) return [statusMismatch(row, entry)];
  return againstChain({
    address: [row.address, address],
    vault_address: [row.vault_address, entry.vault.toBase58()],
    deadline: [isoTime(Number(row.deadline)), isoTime(entry.deadline)],
    proof_hash: [row.proof_hash, entry.proofHash.equals(ZERO_HASH) ? null : entry.proofHash.toString('hex')],
  });
}

function compareProgress(
  address: string | null,
  row: EscrowRow,
  entry: LedgerEntry | null,
): Omit<Finding, 'id'> {
  const expectation = expectationOf(row);
  if (expectation === UNDER_WAY || expectation === WAITING) return { mismatches: [], isInFlight: true };
  if (!isOpen(row.status)) return { mismatches: compareOutcome(row, entry, expectation), isInFlight: false };
  const isInFlight = entry !== null && entry.kind !== 'hold' && isBehind(row, entry);
  const isUndisputed = row.status === 'disputed' || row.dispute_reason === null;
  const mismatches = [
    ...unless(isUndisputed, 'status', 'status is locked, but it has a dispute_reason'),
    ...(isInFlight ? [] : compareOpen(address, row, entry)),
  ];
  return { mismatches, isInFlight };
}

async function auditEscrow(sources: Sources, row: EscrowRow): Promise<Finding> {
  const entry = await entryAt(sources, row);
  const { mismatches, isInFlight } = compareProgress(
    (await recordAddressOf(sources, row))?.toBase58() ?? null,
    row,
    entry,
  );
  const receiver = sources.chain.program.addresses
    .wallet(await readChainId(sources.db, row.to_wallet_id))
    .toBase58();
  mismatches.push(
    ...(await compareWaiting(sources, row, entry)),
    ...(await compareState(sources, row, expectationOf(row))),
    ...compareTerms(row, receiver, entry),
  );
  return { id: row.id, mismatches, isInFlight };
}

export async function auditEscrows(sources: Sources, ids: string[]): Promise<Finding[]> {
  const rows = await sources.db.rows<EscrowRow>(
    sql`${SELECT_ESCROWS} where e.id = any(${ids}) order by e.id`,
  );
  return withSignatures(sources, rows, await Promise.all(rows.map((row) => auditEscrow(sources, row))));
}
