import { type EscrowAction, MAX_PROOF_BYTES, type Objection } from '../src/contracts/workflows/escrow.js';
import { reasonIn } from './approval.js';

type Fields = Record<string, unknown>;

const READERS: Record<
  EscrowAction['name'],
  { field: string; shape: string; read(fields: Fields): EscrowAction | false }
> = {
  release: {
    field: 'proof',
    shape: `nothing, or {"proof": text of at most ${MAX_PROOF_BYTES} bytes}`,
    read({ proof = null }) {
      const fits = typeof proof === 'string' && new TextEncoder().encode(proof).length <= MAX_PROOF_BYTES;
      return (fits || proof === null) && { name: 'release', proof };
    },
  },
  dispute: {
    field: 'reason',
    shape: '{"reason": text}',
    read(fields) {
      const reason = reasonIn(fields) ?? '';
      return reason.trim() !== '' && { name: 'dispute', reason };
    },
  },
  resolve: {
    field: 'outcome',
    shape: '{"outcome": "release" or "refund"}',
    read: ({ outcome }) => (outcome === 'release' || outcome === 'refund') && { name: 'resolve', outcome },
  },
};

/** Anyone with a Temporal client can send anything. A misspelt proof must never become a release without one. */
export function readSignal(
  name: EscrowAction['name'],
  [argument, ...more]: unknown[],
): EscrowAction | Objection {
  const { field, shape, read } = READERS[name];
  const fields = argument ?? {};
  const isWellFormed =
    more.length === 0 &&
    Object.prototype.toString.call(fields) === '[object Object]' &&
    Object.keys(fields).every((key) => key === field);
  return (
    (isWellFormed && read(fields as Fields)) || {
      code: 'malformed',
      message: `The signal ${name} takes ${shape}.`,
    }
  );
}
