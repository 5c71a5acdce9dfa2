import { idl } from './idl.js';

export type ProgramErrorName =
  | 'SequenceAlreadyUsed'
  | 'AgentInactive'
  | 'ZeroAmount'
  | 'BlockedDomain'
  | 'DomainNotAllowed'
  | 'PerPaymentLimitExceeded'
  | 'DailyBudgetExceeded'
  | 'RateLimitExceeded'
  | 'InsufficientFunds'
  | 'Unauthorized'
  | 'StaleVersion'
  | 'AgentAlreadyRegistered'
  | 'InvalidAgentId'
  | 'ReferenceTooLong'
  | 'TooManyDomains'
  | 'PolicyDraftMismatch'
  | 'InvalidParent'
  | 'SelfPayment'
  | 'InvalidMint'
  | 'InvalidAccount'
  | 'InvalidProgram'
  | 'InvalidInstruction'
  | 'ArithmeticOverflow'
  | 'AlreadyClosed'
  | 'InvalidTimeout'
  | 'InvalidProof'
  | 'EscrowExpired'
  | 'EscrowNotExpired'
  | 'EscrowInDispute'
  | 'EscrowNotDisputed'
  | 'PayeeMismatch'
  | 'LedgerAlreadyOpen'
  | 'BatchOutOfOrder'
  | 'TooFewEntries'
  | 'FloatExceeded'
  | 'GuardCapExceeded'
  | 'GuardFrozen'
  | 'AlreadyGuarded'
  | 'NotGuarded'
  | 'GuardianIsOwner'
  | 'InvalidSplit';

export interface ProgramError {
  code: number;
  name: ProgramErrorName;
  message: string;
}

/** Names the number in `{ InstructionError: [index, { Custom: code }] }`; null if it is another program's. */
export function programError(code: number): ProgramError | null {
  const error = idl.errors?.find((candidate) => candidate.code === code);
  return error ? { code, name: error.name as ProgramErrorName, message: error.msg ?? error.name } : null;
}
