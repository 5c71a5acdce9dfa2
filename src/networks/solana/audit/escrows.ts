import { type EscrowStatus, hasMovedOn, isOpen } from '../../../contracts/workflows/escrow.js';
import type { EscrowRow } from '../../../store/spends.js';
import { isoTime } from '../../../store/windows.js';
import { againstChain, type Finding, type Mismatch, unless } from '../../audit.js';
import { type LedgerEntry, ZERO_HASH } from '../program/index.js';
import { statusOn } from '../rails/escrow.js';
import type { Sources } from '../solana.js';
import { readChainId } from '../wallets/addresses.js';
import {
  compareOutcome,
  compareRecordAddress,
  compareTerms,
  compareWaiting,
  type Expected,
  entryAt,
  recordAddressOf,
  statusMismatch,
  violationOutcome,
} from './spend.js';

function expectedOf(row: EscrowRow): Expected {
  const outcomes: Partial<Record<EscrowStatus, Expected>> = {
    blocked: violationOutcome(row),
    released: 'settled',
    refunded: 'refunded',
  };
  return outcomes[row.status];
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
  if (row.status === 'pending' || row.status === 'awaiting_approval')
    return { mismatches: [], isInFlight: true };
  if (!isOpen(row.status))
    return { mismatches: compareOutcome(row, entry, expectedOf(row)), isInFlight: false };
  const isInFlight = entry !== null && entry.kind !== 'hold' && hasMovedOn(row.status, statusOn(entry));
  const isUndisputed = row.status === 'disputed' || row.dispute_reason === null;
  const mismatches = [
    ...unless(isUndisputed, 'status', 'status is locked, but it has a dispute_reason'),
    ...(isInFlight ? [] : compareOpen(address, row, entry)),
  ];
  return { mismatches, isInFlight };
}

export async function auditEscrow(sources: Sources, row: EscrowRow): Promise<Finding> {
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
    ...(await compareRecordAddress(sources, row, expectedOf(row))),
    ...compareTerms(row, receiver, entry),
  );
  return { id: row.id, mismatches, isInFlight };
}
