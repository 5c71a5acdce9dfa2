import { type EscrowProgress, isOpen } from '../../contracts/workflows/escrow.js';
import type { Services } from '../services.js';
import { readChainId } from '../wallets/store.js';
import { entryOf, followChain } from './follow.js';
import { oldestRequest } from './requests.js';
import { type EscrowRow, presentEscrow, readEscrow } from './store.js';

/** A refused refund costs a fee, so the chain is asked for one only this often. */
const REFUND_TRY_SECONDS = 60;

async function refundIfDue(
  services: Services,
  before: EscrowRow,
  now: number,
  signal: AbortSignal,
): Promise<EscrowRow> {
  const { chain, log } = services;
  const entry = await entryOf(chain, before);
  const escrow = await followChain(services, before, entry);
  if (entry.kind === 'record' || now < entry.deadline) return escrow;

  // It declares no `books`: the deposit scan leaves out what any closed vault brings back.
  const execution = await chain.execute({
    id: `${escrow.id}/refund/${Math.floor((now - entry.deadline) / REFUND_TRY_SECONDS)}`,
    orgId: escrow.org_id,
    instructions: [
      chain.program.refundEscrow({
        agentId: await readChainId(services.db, escrow.wallet_id),
        sequence: entry.sequence,
        rentPayer: entry.rentPayer,
      }),
    ],
    signers: [],
    signal,
  });
  const ours = execution.status === 'confirmed' ? execution : undefined;
  const after = await followChain(services, escrow, await entryOf(chain, escrow), ours);
  if (isOpen(after.status))
    log.warn({ id: escrow.id, ...execution }, 'an overdue escrow was not refunded yet');
  return after;
}

/** Brings an escrow up to the chain, refunds it if the chain's clock says so, and answers where it stands. */
export async function watchEscrow(
  services: Services,
  escrowId: string,
  signal: AbortSignal,
): Promise<EscrowProgress> {
  const { db, chain } = services;
  let escrow = await readEscrow(db, escrowId);
  let remainingSeconds = 0;
  if (isOpen(escrow.status)) {
    const now = await chain.now();
    escrow = await refundIfDue(services, escrow, now, signal);
    remainingSeconds = Number(escrow.deadline) > now ? Number(escrow.deadline) - now : REFUND_TRY_SECONDS;
  }
  const { status, deadline } = presentEscrow(escrow);
  return {
    status,
    deadline,
    remainingMs: remainingSeconds * 1000,
    request: await oldestRequest(db, escrowId),
  };
}
