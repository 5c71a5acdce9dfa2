import { createRequire } from 'node:module';
import type * as Bindings from 'litesvm/dist/internal.js';
import { addressOf, keyOf } from './base58.js';
import { budgetOf } from './budget.js';
import { FEATURE_PROGRAM, NO_OLD_DEPLOYMENTS, requireDeployable } from './features.js';
import { isLoadError, parseTransactionError, type TransactionError } from './transaction-error.js';
import type { WireTransaction } from './wire.js';

// The package `litesvm` encodes every transaction anew, and brings a client library that needs Node.js 22. Its native part takes bytes.
const NATIVE_PACKAGE = `litesvm-${process.platform}-${process.arch}${process.platform === 'linux' ? '-gnu' : ''}`;
const bindings: typeof Bindings = createRequire(import.meta.url)(NATIVE_PACKAGE);

export const SLOTS_PER_EPOCH = 432_000;
const SYSVAR_OWNER = 'Sysvar1111111111111111111111111111111111111';

export interface Account {
  lamports: number;
  owner: string;
  data: Buffer;
  executable: boolean;
}

export interface InnerInstructions {
  index: number;
  instructions: { programIdIndex: number; accounts: number[]; data: string; stackHeight: number }[];
}

export interface Outcome {
  err: TransactionError | null;
  logs: string[];
  unitsConsumed: number;
  /** The size of the accounts and programs that it loaded. */
  loadedBytes: number;
  /** Whether it came far enough to pay its fee, and so to land. */
  isCharged: boolean;
  /** Instruction data is in base64 here. */
  innerInstructions: InnerInstructions[];
  returnData: { programId: string; data: [string, 'base64'] } | null;
}

export interface Simulation extends Outcome {
  accountsAfter: Map<string, Account>;
}

export interface MachineOptions {
  /** The rent that an account must hold. Mainnet's by default. */
  lamportsPerByte?: number;
}

/** Accounts and program execution. Signatures, blockhashes and duplicates are the ledger's to check. */
export class Machine {
  private readonly svm = new bindings.LiteSvm();
  private readonly programs = new Set<string>();
  private slot = -1;

  constructor({ lamportsPerByte }: MachineOptions) {
    this.svm.setFeatureSet(this.features());
    if (lamportsPerByte) this.svm.setRent(new bindings.Rent(BigInt(lamportsPerByte), 1, 50));
    this.svm.setSigverify(false);
    this.svm.setBlockhashCheck(false);
    this.svm.setTransactionHistory(0n);
  }

  loadProgram(programId: string, code: Buffer): void {
    requireDeployable(code);
    this.svm.addProgram(keyOf(programId), code);
  }

  enterSlot(slot: number, unixTime: number, epochStartTime: number): void {
    if (slot === this.slot) return;
    this.slot = slot;
    const epoch = BigInt(Math.floor(slot / SLOTS_PER_EPOCH));
    this.svm.setClock(
      new bindings.Clock(BigInt(slot), BigInt(epochStartTime), epoch, epoch + 1n, BigInt(unixTime)),
    );
  }

  setSlotHashes(newestFirst: { slot: bigint; hash: string }[]): void {
    this.svm.setSlotHashes(newestFirst);
  }

  account(address: string): Account | null {
    const account = this.svm.getAccount(keyOf(address));
    if (!account || account.lamports() === 0n) return null;
    if (account.executable()) this.programs.add(address);
    const read = toAccount(account);
    // LiteSVM leaves a sysvar one lamport, where a cluster pays its rent.
    return read.owner === SYSVAR_OWNER
      ? { ...read, lamports: this.rentExemptBalance(read.data.length) }
      : read;
  }

  /** Whether an earlier read found a program at this address. */
  isKnownProgram(address: string): boolean {
    return this.programs.has(address);
  }

  balance(address: string): number {
    if (address.startsWith('Sysvar')) return this.account(address)?.lamports ?? 0;
    return Number(this.svm.getBalance(keyOf(address)) ?? 0n);
  }

  /** An account of no lamports is removed. */
  setAccount(address: string, { lamports, data, owner, executable }: Account): void {
    const account = new bindings.Account(BigInt(lamports), data, keyOf(owner), executable, 0n);
    this.svm.setAccount(keyOf(address), account);
  }

  accountsOwnedBy(programId: string, accepts: (data: Buffer) => boolean): [string, Account][] {
    return this.svm.getProgramAccounts(keyOf(programId)).flatMap((entry): [string, Account][] => {
      const account = toAccount(entry.account());
      return account.lamports > 0 && accepts(account.data) ? [[addressOf(entry.address), account]] : [];
    });
  }

  rentExemptBalance(dataLength: number): number {
    return Number(this.svm.minimumBalanceForRentExemption(BigInt(dataLength)));
  }

  /** A failed transaction changes nothing but its fee payer's balance. */
  execute(transaction: WireTransaction): Outcome {
    return this.asNode(toOutcome(this.svm.sendVersionedTransaction(transaction.bytes)), transaction);
  }

  simulate(transaction: WireTransaction): Simulation {
    const result = this.svm.simulateVersionedTransaction(transaction.bytes);
    if ('err' in result) return { ...this.asNode(toOutcome(result), transaction), accountsAfter: new Map() };
    const accounts = result
      .postAccounts()
      .map((entry): [string, Account] => [addressOf(entry.address), toAccount(entry.account())]);
    return { ...toOutcome(result.meta()), accountsAfter: new Map(accounts) };
  }

  /** Corrects what LiteSVM says of a transaction whose accounts it could not load. */
  private asNode(outcome: Outcome, { message }: WireTransaction): Outcome {
    if (outcome.err === 'MaxLoadedAccountsDataSizeExceeded') {
      return { ...outcome, loadedBytes: budgetOf(message).loadedBytesLimit ?? outcome.loadedBytes };
    }
    // It has one error for a program that is missing and for an account that is no program. A node has two.
    if (outcome.err !== 'InvalidProgramForExecution') return outcome;
    const programs = message.instructions.flatMap(({ programIdIndex }) => message.keys[programIdIndex] ?? []);
    const firstBad = programs
      .map((key) => this.account(addressOf(key)))
      .find((account) => !account?.executable);
    return firstBad === null ? { ...outcome, err: 'ProgramAccountNotFound' } : outcome;
  }

  /** Mainnet's features, for each of which LiteSVM has an account, and the one that decides what can be deployed. */
  private features(): Bindings.FeatureSet {
    const features = new bindings.FeatureSet();
    const ofMainnet = this.svm.getProgramAccounts(keyOf(FEATURE_PROGRAM)).map(({ address }) => address);
    for (const id of [...ofMainnet, NO_OLD_DEPLOYMENTS]) features.activate(id, 0n);
    return features;
  }
}

function toAccount(account: Bindings.Account): Account {
  return {
    lamports: Number(account.lamports()),
    owner: addressOf(account.owner()),
    data: Buffer.from(account.data()),
    executable: account.executable(),
  };
}

function toOutcome(result: Bindings.TransactionMetadata | Bindings.FailedTransactionMetadata): Outcome {
  const meta = 'err' in result ? result.meta() : result;
  const returned = meta.returnData();
  const data = Buffer.from(returned.data()).toString('base64');
  // The bindings give the error and the loaded size only in Rust's debug form.
  const debugForm = result.toString();
  const err = 'err' in result ? parseTransactionError(debugForm) : null;
  const loadedBytes = Number(/loaded_accounts_data_size: (\d+)[ })]*$/.exec(debugForm)?.[1]);
  return {
    err,
    logs: meta.logs(),
    loadedBytes,
    isCharged: loadedBytes > 0 || isLoadError(err),
    unitsConsumed: Number(meta.computeUnitsConsumed()),
    innerInstructions: meta
      .innerInstructions()
      .map((calls, index) => ({ index, instructions: calls.map(toInnerInstruction) }))
      .filter(({ instructions }) => instructions.length > 0),
    returnData: data ? { programId: addressOf(returned.programId()), data: [data, 'base64'] } : null,
  };
}

function toInnerInstruction(call: Bindings.InnerInstruction): InnerInstructions['instructions'][number] {
  const instruction = call.instruction();
  return {
    programIdIndex: instruction.programIdIndex(),
    accounts: [...instruction.accounts()],
    data: Buffer.from(instruction.data()).toString('base64'),
    stackHeight: call.stackHeight(),
  };
}
