import { type EscrowAction, isOpen, notOpen, type Objection } from '../../../contracts/workflows/escrow.js';
import { sha256 } from '../../../platform/sha256.js';
import type { EscrowColumns } from '../../../store/spends.js';

export const ESCROW_EXPIRED: Objection = {
  code: 'escrow_expired',
  message: 'The deadline has passed, so the escrow can only be refunded.',
};

const DISPUTED: Objection = {
  code: 'escrow_disputed',
  message: 'The escrow is in dispute, so it can only be resolved.',
};

const NOT_DISPUTED: Objection = {
  code: 'escrow_not_disputed',
  message: 'Only an escrow that is in dispute can be resolved.',
};

function objectionToProof(proof: string, hash: string | null): Objection | undefined {
  if (sha256(proof).toString('hex') === hash) return undefined;
  const message = hash
    ? "proof: its SHA-256 is not the escrow's proof_hash"
    : 'proof: the escrow has no proof_hash, so only its sender can release it';
  return { code: 'invalid_proof', message };
}

/** Why the program would refuse an action before the deadline, if it would. */
export function objectionTo(
  action: EscrowAction,
  { status, proof_hash }: Pick<EscrowColumns, 'status' | 'proof_hash'>,
): Objection | undefined {
  if (!isOpen(status)) return notOpen(status);
  if (action.name === 'resolve') return status === 'disputed' ? undefined : NOT_DISPUTED;
  if (status === 'disputed') return DISPUTED;
  if (action.name === 'dispute' || typeof action.proof !== 'string') return undefined;
  return objectionToProof(action.proof, proof_hash);
}
