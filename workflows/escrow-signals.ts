// Anyone with a Temporal client can send anything. A misspelt proof must never become a release without one.

import { MAX_REASON_LENGTH, MAX_SENDER_NAME } from '../src/contracts/workflows/approval.js';
import {
  type EscrowAction,
  EVIDENCE_URL,
  MAX_EVIDENCE_IN_DISPUTE,
  MAX_EVIDENCE_TEXT,
  MAX_EVIDENCE_URL,
  MAX_PROOF_BYTES,
  type Objection,
  SHA256_HEX,
} from '../src/contracts/workflows/escrow.js';
import { reasonIn } from './approval.js';

type Name = EscrowAction['name'];

interface Field {
  shape: string;
  fits(value: unknown): boolean;
  isRequired?: true;
}
type Fields = Record<string, Field>;

/** Postgres can store neither a NUL nor half of a surrogate pair. */
function text(maxLength: number, pattern = /^/, shape = 'text'): Field {
  return {
    shape: `${shape} of at most ${maxLength} characters`,
    fits: (value) =>
      typeof value === 'string' &&
      value.length <= maxLength &&
      pattern.test(value) &&
      !/[\0\p{Surrogate}]/u.test(value),
  };
}

function oneOf(...choices: string[]): Field {
  return {
    shape: choices.map((choice) => `"${choice}"`).join(' or '),
    fits: (value) => choices.includes(value as string),
  };
}

const required = (field: Field): Field => ({ ...field, isRequired: true });

function conforms(fields: Fields, given: unknown): given is Record<string, unknown> {
  if (Object.prototype.toString.call(given) !== '[object Object]') return false;
  const values = new Map(Object.entries(given as object));
  return (
    [...values.keys()].every((key) => Object.hasOwn(fields, key)) &&
    Object.entries(fields).every(([key, { fits, isRequired }]) =>
      (values.get(key) ?? null) === null ? !isRequired : fits(values.get(key)),
    )
  );
}

function shapeOf(fields: Fields): string {
  const parts = Object.entries(fields).map(
    ([key, { shape, isRequired }]) => `"${key}"${isRequired ? '' : '?'}: ${shape}`,
  );
  return `{${parts.join(', ')}}`;
}

const by = text(MAX_SENDER_NAME, /^/, 'a name');
const party = oneOf('sender', 'receiver');
const exhibit: Fields = {
  text: required(text(MAX_EVIDENCE_TEXT, /\S/)),
  url: text(MAX_EVIDENCE_URL, EVIDENCE_URL, 'an http or https URL'),
  sha256: { shape: '64 hexadecimal digits', fits: text(64, SHA256_HEX).fits },
};

const ACTIONS: Record<Name, { does: string; fields: Fields }> = {
  release: {
    does: 'Pays the receiver of a locked escrow.',
    fields: {
      proof: {
        shape: `text of at most ${MAX_PROOF_BYTES} bytes`,
        fits: (proof) =>
          typeof proof === 'string' && new TextEncoder().encode(proof).length <= MAX_PROOF_BYTES,
      },
      by,
    },
  },
  dispute: {
    does: 'Holds a locked escrow for a ruling.',
    fields: {
      reason: { shape: 'text', fits: (reason) => Boolean(reasonIn({ reason })?.trim()), isRequired: true },
      evidence: {
        shape: `a list of at most ${MAX_EVIDENCE_IN_DISPUTE} of {"text", "url"?, "sha256"?}`,
        fits: (list) =>
          Array.isArray(list) &&
          list.length <= MAX_EVIDENCE_IN_DISPUTE &&
          list.every((item) => conforms(exhibit, item)),
      },
      party,
      by,
    },
  },
  evidence: { does: 'Adds evidence to a dispute.', fields: { ...exhibit, party, by } },
  resolve: {
    does: 'Ends a dispute.',
    fields: {
      outcome: required(oneOf('release', 'refund', 'split')),
      amount: {
        shape: "the receiver's part of a split, in USDC",
        fits: (amount) => typeof amount === 'number' || text(40).fits(amount),
      },
      reason: text(MAX_REASON_LENGTH),
      by,
    },
  },
  concede: {
    does: 'Has one side give way.',
    fields: { party: required(party), reason: text(MAX_REASON_LENGTH), by },
  },
};

export function describeAction(name: Name): string {
  return `${ACTIONS[name].does} Takes ${shapeOf(ACTIONS[name].fields)}.`;
}

export function readAction(name: Name, [argument, ...more]: unknown[]): EscrowAction | Objection {
  const { fields } = ACTIONS[name];
  const given = argument ?? {};
  if (more.length > 0 || !conforms(fields, given) || (given.outcome === 'split' && !given.amount))
    return { code: 'malformed', message: `${name} takes ${shapeOf(fields)}.` };
  const reason = name === 'dispute' && { reason: reasonIn(given) };
  const amount = typeof given.amount === 'number' && { amount: String(given.amount) };
  return { ...given, ...reason, ...amount, name } as EscrowAction;
}

/** Whether release 1.1.0 would have acted on it too. */
export function isReleasedShape({ name, ...given }: EscrowAction): boolean {
  const field = ({ release: 'proof', dispute: 'reason', resolve: 'outcome' } as Record<string, string>)[name];
  return (
    Object.keys(given).every((key) => key === field) && !('outcome' in given && given.outcome === 'split')
  );
}
