import { formatAmount } from '../../../contracts/amount.js';
import { keylessActor } from '../../../contracts/schemas/activity.js';
import { amount } from '../../../contracts/schemas/fields.js';
import {
  type EscrowAction,
  isOpen,
  MAX_EVIDENCE_EACH,
  notOpen,
  type Objection,
  type Party,
  type ResolveSignal,
} from '../../../contracts/workflows/escrow.js';
import { sha256 } from '../../../platform/sha256.js';
import type { EscrowRow } from '../../../store/spends.js';
import type { RequestRow } from './requests.js';

export const ESCROW_EXPIRED: Objection = {
  code: 'escrow_expired',
  message: 'The deadline has passed, so the escrow can only be refunded.',
};

const DISPUTED: Objection = {
  code: 'escrow_disputed',
  message: 'The escrow is in dispute, so it can only be resolved or conceded.',
};

const NOT_DISPUTED: Objection = {
  code: 'escrow_not_disputed',
  message: 'This needs a dispute, and the escrow is not in one.',
};

function objectionToProof(proof: string, hash: string | null): Objection | undefined {
  if (sha256(proof).toString('hex') === hash) return undefined;
  const message = hash
    ? "proof: its SHA-256 is not the escrow's proof_hash"
    : 'proof: the escrow has no proof_hash, so only its sender can release it';
  return { code: 'invalid_proof', message };
}

export const CANNOT_SPLIT: Objection = {
  code: 'program_outdated',
  message: 'The deployed program cannot split an escrow. The operator must run: purser program deploy',
};

function objectionToAmount(
  { outcome, amount: given = null }: ResolveSignal,
  whole: bigint,
): Objection | undefined {
  const refusal = (problem: string): Objection => ({
    code: 'invalid_request',
    message: `amount: ${problem}`,
  });
  if (outcome !== 'split') return given === null ? undefined : refusal('belongs only to the outcome "split"');

  const part = amount.safeParse(given);
  if (!part.success) return refusal(part.error.issues[0]?.message ?? 'is no amount');
  return part.data < whole
    ? undefined
    : refusal(`must be below the escrow's ${formatAmount(whole)} USDC; "release" gives all of it`);
}

function objectionToEvidence(party: Party | null, { list }: EscrowRow['evidence']): Objection | undefined {
  if (list.filter((item) => item.party === party).length < MAX_EVIDENCE_EACH) return undefined;
  const whose = party ? `The ${party} has` : 'Those who named no party have';
  return {
    code: 'too_much_evidence',
    message: `${whose} added ${MAX_EVIDENCE_EACH} items already, which is the most.`,
  };
}

/** Why an action would be refused before the deadline, if it would. */
export function objectionTo(
  action: EscrowAction,
  escrow: Pick<EscrowRow, 'status' | 'proof_hash' | 'amount' | 'evidence'>,
): Objection | undefined {
  if (!isOpen(escrow.status)) return notOpen(escrow.status);
  const isDisputed = escrow.status === 'disputed';
  switch (action.name) {
    case 'resolve':
      return isDisputed ? objectionToAmount(action, escrow.amount) : NOT_DISPUTED;
    case 'evidence':
      return isDisputed ? objectionToEvidence(action.party ?? null, escrow.evidence) : NOT_DISPUTED;
    case 'concede':
      return isDisputed || action.party === 'receiver' ? undefined : NOT_DISPUTED;
    case 'dispute':
      return isDisputed ? DISPUTED : undefined;
    case 'release':
      if (isDisputed) return DISPUTED;
      return typeof action.proof === 'string' ? objectionToProof(action.proof, escrow.proof_hash) : undefined;
  }
}

export function hasEvidenceOf({ evidence }: EscrowRow, { id }: RequestRow): boolean {
  return evidence.list.some(({ request_id }) => request_id === id);
}

/** An escrow's evidence with what a request brings. */
export function evidenceAfter(
  { evidence }: EscrowRow,
  { id, action, requested_by }: RequestRow,
): EscrowRow['evidence'] {
  if (action.name !== 'evidence' && action.name !== 'dispute') return evidence;
  const added = (action.name === 'evidence' ? [action] : (action.evidence ?? [])).map(
    ({ text, url, sha256: hash }) => ({
      text,
      url: url ?? null,
      sha256: hash?.toLowerCase() ?? null,
      party: action.party ?? null,
      added_by: requested_by ?? keylessActor('signal'),
      request_id: id,
    }),
  );
  return { list: [...evidence.list, ...added] };
}
