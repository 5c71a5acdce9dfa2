import type { Failure } from '../contracts/schemas/fields.js';
import type { Execution } from '../networks/network.js';
import { idl } from '../networks/solana/program/index.js';
import { DUPLICATE_REQUEST, FROZEN_FIRST, KEY_REVOKED } from './spending/obstacles.js';
import { aheadFailure } from './wallets/ahead.js';

/** Each has to outlive its blockhash. After this many, the agent is better served by hearing that it failed. */
export const MAX_DROPS = 5;

export type Unwritten = Exclude<Execution, { status: 'confirmed' }>;

/** Why an operation was given up before anything was sent. */
export const UNSENT: Record<string, Failure> = {
  Stopped: { code: 'cancelled', message: 'It was cancelled. Nothing moved.' },
  Frozen: FROZEN_FIRST,
  KeyRevoked: KEY_REVOKED,
  Duplicate: DUPLICATE_REQUEST,
  Ahead: aheadFailure('it has a transaction that the database lacks'),
};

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
    UNSENT[reason] ?? {
      code: FAILURE_CODES[reason] ?? 'chain_refused',
      message: `The chain refused it: ${cause}. Nothing moved.`,
    }
  );
}
