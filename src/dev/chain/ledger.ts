import { createHash, randomBytes } from 'node:crypto';
import bs58 from 'bs58';
import { type AccountKey, accountKeys, loadAddresses } from './account-keys.js';
import { LOOKUP_TABLE_PROGRAM } from './addresses.js';
import { BLOCKHASH_LIFETIME, ChainClock } from './clock.js';
import { type Entry, fromWrite, JOURNAL_FORMAT, type TransactionEntry, toWrite } from './entries.js';
import { feeFor } from './fee.js';
import { createGenesisAccounts } from './genesis.js';
import { History } from './history.js';
import { Journal, type Span } from './journal.js';
import { Machine, type MachineOptions, type Outcome, type Simulation, SLOTS_PER_EPOCH } from './machine.js';
import type { Message } from './message.js';
import { memoOf, type Receipt, takeSnapshot } from './receipt.js';
import { isLoadError, type TransactionError } from './transaction-error.js';
import { idOf, type WireTransaction } from './wire.js';

/** A simulation, and so a preflight, leaves a transaction six blocks in which to reach the leader. */
const SIMULATED_LIFETIME = BLOCKHASH_LIFETIME - 6;

export interface LedgerOptions extends MachineOptions {
  /** Where the journal is kept. Without it, the chain ends with the process. */
  dataDir?: string;
  /** How long a slot lasts from this start on. 400 by default; mainnet has 200. */
  slotMs?: number;
}

/** The chain's state and the rules by which a transaction lands. Every change goes to the journal at once. */
export class Ledger {
  readonly machine: Machine;
  readonly history = new History();
  readonly journal: Journal<Entry, Receipt>;
  clock: ChainClock;
  /** The slot in which each recent message landed, oldest first. An older one is stopped by its blockhash. */
  private readonly recentMessages = new Map<string, number>();

  private constructor(private readonly options: LedgerOptions) {
    this.machine = new Machine(options);
    this.journal = new Journal(options.dataDir);
    this.clock = this.clockOf(bs58.encode(randomBytes(32)));
    createGenesisAccounts(this.machine);
  }

  static async open(options: LedgerOptions): Promise<Ledger> {
    const ledger = new Ledger(options);
    try {
      await ledger.restore();
      return ledger;
    } catch (error) {
      await ledger.journal.close();
      throw error;
    }
  }

  /** Brings the slot and the Clock sysvar up to the wall clock. */
  tick(): void {
    this.clock.tick();
    const { slot } = this.clock;
    const epochStart = slot - (slot % SLOTS_PER_EPOCH);
    this.machine.enterSlot(slot, this.clock.timeAt(slot), this.clock.timeAt(epochStart));
  }

  simulate(transaction: WireTransaction, { anyBlockhash }: { anyBlockhash: boolean }): Simulation {
    const { message } = transaction;
    const obstacle = anyBlockhash ? undefined : this.obstacleTo(message, hashOf(message), SIMULATED_LIFETIME);
    return obstacle ? refusal(obstacle) : this.machine.simulate(transaction);
  }

  /**
   * Runs a transaction whose signatures were verified. One run serves as both preflight and execution:
   * a failure that should not land has its fee given back.
   */
  submit(transaction: WireTransaction, { landFailure }: { landFailure: boolean }): Outcome {
    const { message } = transaction;
    const loaded = loadAddresses(message, this.machine);
    const messageHash = hashOf(message);
    const obstacle = this.obstacleTo(
      message,
      messageHash,
      landFailure ? BLOCKHASH_LIFETIME : SIMULATED_LIFETIME,
    );
    if (obstacle) return refusal(obstacle);

    const keys = accountKeys(message, loaded);
    const addresses = keys.map(({ pubkey }) => pubkey);
    if (addresses.includes(LOOKUP_TABLE_PROGRAM)) this.publishSlotHashes();
    const { accounts: accountsBefore, ...before } = takeSnapshot(keys, this.machine);
    const outcome = this.machine.execute(transaction);
    const [payerAddress, payer] = [addresses[0], accountsBefore[0]];
    const chargeOnly = (fee: number): void => {
      if (payerAddress && payer)
        this.machine.setAccount(payerAddress, { ...payer, lamports: payer.lamports - fee });
    };
    if (outcome.err && !(landFailure && outcome.isCharged)) {
      chargeOnly(0);
      return outcome;
    }
    // Unlike a node, LiteSVM takes no fee when it cannot load the accounts.
    if (isLoadError(outcome.err)) chargeOnly(Number(feeFor(message)));

    const { accounts, ...after } = takeSnapshot(keys, this.machine);
    const isWritten = ({ writable }: AccountKey, index: number): boolean =>
      writable && !accountsBefore[index]?.executable;
    const entry: TransactionEntry = {
      kind: 'transaction',
      signature: idOf(transaction),
      slot: this.clock.slot,
      err: outcome.err,
      memo: memoOf(message, keys),
      messageHash,
      addresses,
      writes: keys.flatMap((key, index) =>
        isWritten(key, index) ? [toWrite(key.pubkey, accounts[index])] : [],
      ),
    };
    const receipt = { ...outcome, wire: transaction.bytes.toString('base64'), loaded, before, after };
    this.remember(entry, this.journal.append(entry, receipt));
    return outcome;
  }

  private obstacleTo(message: Message, messageHash: string, lifetime: number): TransactionError | undefined {
    if (!this.clock.isValid(message.blockhash, lifetime)) return 'BlockhashNotFound';
    return this.recentMessages.has(messageHash) ? 'AlreadyProcessed' : undefined;
  }

  private remember(entry: TransactionEntry, receipt: Span): void {
    const isNewSlot = this.history.newest?.slot !== entry.slot;
    if (isNewSlot) this.forgetMessagesBefore(entry.slot - BLOCKHASH_LIFETIME);
    this.history.add(entry, entry.addresses, receipt);
    this.recentMessages.set(entry.messageHash, entry.slot);
  }

  private forgetMessagesBefore(oldestSlot: number): void {
    for (const [hash, slot] of this.recentMessages) {
      if (slot >= oldestSlot) return;
      this.recentMessages.delete(hash);
    }
  }

  /** Only the lookup table program reads this sysvar, and it is too large to write at every slot. */
  private publishSlotHashes(): void {
    const slots = Array.from({ length: BLOCKHASH_LIFETIME }, (_, age) => this.clock.slot - age);
    this.machine.setSlotHashes(
      slots.map((slot) => ({ slot: BigInt(slot), hash: this.clock.blockhashAt(slot) })),
    );
  }

  private async restore(): Promise<void> {
    let format = 0;
    const latestWrites = new Map<string, TransactionEntry['writes'][number]>();
    await this.journal.replay((entry, receipt) => {
      if (entry.kind === 'genesis') {
        if (entry.format > JOURNAL_FORMAT) throw newerFormat(this.journal.path, entry.format);
        if (format === 0) this.clock = this.clockOf(entry.hash);
        format = entry.format;
      } else if (entry.kind === 'transaction') {
        this.remember(entry, receipt);
        for (const write of entry.writes) latestWrites.set(write[0], write);
      } else {
        this.clock.restore(entry);
      }
    });
    // An older journal gets this entry again, so that an older Purser stops there and misreads nothing after it.
    if (format < JOURNAL_FORMAT) {
      this.journal.append({ kind: 'genesis', format: JOURNAL_FORMAT, hash: this.clock.genesisHash });
    }

    // A deployed program's account can be set only after the account that holds its code.
    const writes = [...latestWrites.values()].sort((a, b) => Number(a[4]) - Number(b[4]));
    for (const write of writes) this.machine.setAccount(write[0], fromWrite(write));
    this.clock.resume();
  }

  private clockOf(genesisHash: string): ChainClock {
    return new ChainClock(genesisHash, (entry) => this.journal.append(entry), this.options.slotMs);
  }
}

function hashOf(message: Message): string {
  return createHash('sha256').update(message.bytes).digest('base64');
}

/** The outcome of a transaction that was stopped before it ran. */
export function refusal(err: TransactionError): Simulation {
  return {
    err,
    logs: [],
    unitsConsumed: 0,
    loadedBytes: 0,
    isCharged: false,
    accountsAfter: new Map(),
    innerInstructions: [],
    returnData: null,
  };
}

function newerFormat(path: string, format: number): Error {
  return new Error(
    `${path} has format ${format}, and this version of Purser reads up to format ${JOURNAL_FORMAT}. Upgrade Purser.`,
  );
}
