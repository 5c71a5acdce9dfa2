import type { Failure } from '../../../contracts/schemas/fields.js';
import { OBJECTIONS, type Refused } from '../../rail.js';
import type { Execution } from '../node/execute.js';
import { idl } from '../program/index.js';

/** Each has to outlive its blockhash. After this many, the agent is better served by hearing that it failed. */
export const MAX_DROPS = 5;

export type Unwritten = Exclude<Execution, { status: 'confirmed' }>;

/** Why the core gave an operation up before anything was sent, if it did. */
export function objectionIn(unwritten: Unwritten): Failure | undefined {
  return unwritten.status === 'refused'
    ? (OBJECTIONS as Record<string, Failure>)[unwritten.reason]
    : undefined;
}

const FAILURE_CODES: Record<string, string> = {
  AgentInactive: 'wallet_frozen',
  GuardFrozen: 'wallet_frozen',
  GuardCapExceeded: 'guard_cap',
  InsufficientFunds: 'insufficient_funds',
  PayeeMismatch: 'invalid_payee',
};

export function failureOf(unwritten: Unwritten): Failure {
  if (unwritten.status === 'dropped') {
    return {
      code: 'not_confirmed',
      message: 'Every transaction expired before the chain took it. Nothing moved.',
    };
  }
  const { reason } = unwritten;
  const cause = idl.errors?.find(({ name }) => name === reason)?.msg ?? reason;
  return (
    objectionIn(unwritten) ?? {
      code: FAILURE_CODES[reason] ?? 'chain_refused',
      message: `The chain refused it: ${cause}. Nothing moved.`,
    }
  );
}

export function refusedAs(unwritten: Unwritten): Refused {
  return { status: 'refused', failure: failureOf(unwritten) };
}
