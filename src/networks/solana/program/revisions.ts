import type { InstructionName } from './encode.js';

interface Revision {
  number: number;
  instructions: InstructionName[];
  /** What an installation lacks until it has this revision, as a noun phrase. */
  adds: string;
}

/** What each revision added to the one before. An instruction that no row names is in revision 1. */
const REVISIONS: Revision[] = [
  {
    number: 2,
    instructions: ['settle_payment_to', 'withdraw_to'],
    adds: 'the on-chain check of the payee',
  },
  {
    number: 3,
    instructions: ['open_ledger', 'set_float_limit', 'append_batch', 'draw_float', 'return_float'],
    adds: 'the compact ledger',
  },
  {
    number: 4,
    instructions: [
      'propose_guardian',
      'set_guard',
      'lift_guard',
      'set_guard_freeze',
      'recover_funds',
      'replace_owner',
    ],
    adds: 'guardians',
  },
  { number: 5, instructions: ['split_escrow'], adds: 'split escrows' },
];

export const SHIPPED_REVISION = Math.max(...REVISIONS.map(({ number }) => number));

const MARKER = /Purser program revision (\d+)\./;
/** Revision 1 has no marker, but every build of it has the text of its errors. */
const FIRST_ERROR = 'Error Code: SequenceAlreadyUsed. Error Number: 6000.';

/** The revision of a compiled program, or null if it is not Purser's. */
export function revisionOf(code: Buffer): number | null {
  const text = code.toString('latin1');
  const marked = MARKER.exec(text);
  if (marked) return Number(marked[1]);
  return text.includes(FIRST_ERROR) ? 1 : null;
}

export function revisionThatAdded(name: InstructionName): number {
  return REVISIONS.find(({ instructions }) => instructions.includes(name))?.number ?? 1;
}

/** Tells an operator what an older program lacks, and the fix. */
export function describeOutdated(revision: number): string {
  const missing = REVISIONS.filter(({ number }) => number > revision).map(
    ({ adds, instructions }) => `${adds} (${instructions.join(', ')})`,
  );
  return (
    `The deployed program is revision ${revision}, and this Purser ships revision ${SHIPPED_REVISION}. ` +
    `Purser works without ${missing.join(' and ')} until you run: purser program deploy`
  );
}
