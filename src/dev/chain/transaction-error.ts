type InstructionError = string | { Custom: number };

/** A transaction's error as a node writes it in JSON. */
export type TransactionError =
  | string
  | { InstructionError: [number, InstructionError] }
  | { DuplicateInstruction: number }
  | { InsufficientFundsForRent: { account_index: number } };

const DESCRIPTIONS: Record<string, string> = {
  AccountLoadedTwice: 'Account loaded twice',
  AccountNotFound: 'Attempt to debit an account but found no record of a prior credit.',
  AlreadyProcessed: 'This transaction has already been processed',
  BlockhashNotFound: 'Blockhash not found',
  InsufficientFundsForFee: 'Insufficient funds for fee',
  InvalidAccountForFee: 'This account may not be used to pay transaction fees',
  InvalidProgramForExecution: 'This program may not be used for executing instructions',
  InvalidLoadedAccountsDataSizeLimit:
    'LoadedAccountsDataSizeLimit set for transaction must be greater than 0.',
  MaxLoadedAccountsDataSizeExceeded: 'Transaction exceeded max loaded accounts data size cap',
  ProgramAccountNotFound: 'Attempt to load a program that does not exist',
  SignatureFailure: 'Transaction did not pass signature verification',
  TooManyAccountLocks: 'Transaction locked too many accounts',
};

/** For the causes whose words are not in the last line of the logs. */
const CAUSES: Record<string, string> = {
  InvalidInstructionData: 'invalid instruction data',
  ProgramFailedToComplete: 'Program failed to complete',
};

const LOAD_ERRORS = [
  'InvalidProgramForExecution',
  'MaxLoadedAccountsDataSizeExceeded',
  'ProgramAccountNotFound',
];

/** A transaction whose accounts cannot be loaded runs nothing, and still lands and pays its fee. */
export function isLoadError(error: TransactionError | null): boolean {
  return typeof error === 'string' && LOAD_ERRORS.includes(error);
}

/** LiteSVM's bindings give an error's name only in Rust's debug form: `err: InstructionError(0, Custom(1))`. */
export function parseTransactionError(debugForm: string): TransactionError {
  const match = /err: (\w+)(?:(?:\(| \{ account_index: )(\d+)(?:, (\w+)(?:\((\d+))?)?)?/.exec(debugForm);
  const [, name, index, cause, code] = match ?? [];
  if (!name) throw new Error(`LiteSVM gave an error of an unknown form: ${debugForm.slice(0, 200)}`);
  if (cause) return { InstructionError: [Number(index), code ? { Custom: Number(code) } : cause] };
  if (name === 'DuplicateInstruction') return { DuplicateInstruction: Number(index) };
  if (name === 'InsufficientFundsForRent')
    return { InsufficientFundsForRent: { account_index: Number(index) } };
  return name;
}

/** The sentence that a node puts in its message. Client libraries match on some of them. */
export function describeTransactionError(error: TransactionError, logs: string[]): string {
  if (typeof error === 'string') return DESCRIPTIONS[error] ?? error;
  if ('DuplicateInstruction' in error) {
    return `Transaction contains a duplicate instruction (${error.DuplicateInstruction}) that is not allowed`;
  }
  if ('InsufficientFundsForRent' in error) {
    const index = error.InsufficientFundsForRent.account_index;
    return `Transaction results in an account (${index}) with insufficient funds for rent`;
  }
  const [index, cause] = error.InstructionError;
  const reason =
    typeof cause === 'string'
      ? (CAUSES[cause] ?? /^Program \w+ failed: (.*)/.exec(logs.at(-1) ?? '')?.[1] ?? cause)
      : `custom program error: 0x${cause.Custom.toString(16)}`;
  return `Error processing Instruction ${index}: ${reason}`;
}
