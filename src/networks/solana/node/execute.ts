import type { Connection, PublicKey, TransactionError, TransactionInstruction } from '@solana/web3.js';
import { type Database, type Queryable, sql, type Transaction } from '../../../platform/db/database.js';
import { Unavailable } from '../../../platform/errors.js';
import type { BookFee } from '../../fees.js';
import type { Landed, LastLook } from '../../rail.js';
import { programError } from '../program/index.js';
import type { Push } from '../push/push.js';
import type { AnySigner } from '../signer.js';
import { createCostOf } from './cost.js';
import { readTransaction } from './read-transaction.js';
import type { ChainReader, Lifetime } from './reader.js';
import type { Sign } from './sign.js';
import { isShortOfFunds, OUT_OF_SOL, OutOfSol, saysOutOfSol, submit } from './submit.js';

/** After `refused` or `dropped` nothing of the operation has landed, and nothing ever will. */
export type Execution =
  ({ status: 'confirmed' } & Landed) | { status: 'refused'; reason: string } | { status: 'dropped' };

/** Something to be done on the chain exactly once, however often and by however many it is asked for. */
export interface Operation {
  /** The same id is the same operation: its outcome is final, and a retry only learns it. */
  id: string;
  /** Who is charged with its fees and rent. */
  orgId: string;
  instructions: TransactionInstruction[];
  /** The size of the one account that it creates, or null for none. Giving it saves a call to the node. */
  creates?: number | null;
  /** Beside the fee payer. */
  signers: AnySigner[];
  /** Token accounts whose change the caller books itself, so that nobody takes it for a deposit. */
  books?: PublicKey[];
  /** Give up after this many transactions were taken by a node and expired. By default, never. */
  maxDrops?: number;
  /** Runs once, with the first transaction. If it objects, the operation counts as refused for that reason. */
  lastLook?: ((tx: Transaction, signature: string) => ReturnType<LastLook>) | undefined;
  signal: AbortSignal;
}

export type Execute = (operation: Operation) => Promise<Execution>;

interface Attempt extends Lifetime {
  attempt: number;
  fate: 'refused' | 'dropped' | 'lapsed' | null;
  refusal: string | null;
  wasTaken: boolean;
}

/** A name from the program's IDL, such as `AgentInactive`, or else the runtime's own error as JSON. */
function reasonOf(error: TransactionError): string {
  const code = (error as { InstructionError?: [number, { Custom?: number }] }).InstructionError?.[1].Custom;
  return (code !== undefined && programError(code)?.name) || JSON.stringify(error);
}

function attemptsOf(db: Queryable, operationId: string): Promise<Attempt[]> {
  return db.rows<Attempt>(sql`
    select attempt, signature, bytes, fate, refusal, was_taken as "wasTaken", signed_slot::float8 as "signedSlot", last_valid_block_height::float8 as "lastValidBlockHeight"
    from chain_transactions where operation_id = ${operationId} order by attempt`);
}

function end(
  db: Queryable,
  operation: Operation,
  { attempt }: Attempt,
  fate: Attempt['fate'],
  refusal: string | null,
): Promise<number> {
  return db.run(sql`
      update chain_transactions set fate = ${fate}, refusal = ${refusal}
      where operation_id = ${operation.id} and attempt = ${attempt} and fate is null`);
}

/**
 * Each transaction is stored before it is sent, and the next is signed only once the last is proven dead. The
 * table's key lets one of several racing workers store attempt n; the others send the winner's bytes.
 */
export function createExecute(parts: {
  db: Database;
  connection: Connection;
  reader: ChainReader;
  sign: Sign;
  bookFee: BookFee;
  push: Push | undefined;
}): Execute {
  const { db, connection, sign, bookFee } = parts;
  const costOf = createCostOf(connection);

  async function signAndStore(operation: Operation, earlier: Attempt[]): Promise<Attempt | undefined> {
    const attempt = earlier.length + 1;
    const expired = earlier.filter(({ refusal }) => refusal === null).length;
    const signed = await sign(operation.instructions, operation.signers, expired);
    const books = (operation.books ?? []).map((address) => address.toBase58());
    const insert = sql`
      insert into chain_transactions
        (operation_id, attempt, signature, bytes, signed_slot, last_valid_block_height, books)
      values (${operation.id}, ${attempt}, ${signed.signature}, ${signed.bytes}, ${signed.signedSlot},
        ${signed.lastValidBlockHeight}, ${books})
      on conflict do nothing`;
    const { lastLook } = operation;
    const live = { ...signed, attempt, fate: null, refusal: null, wasTaken: false };
    if (attempt > 1 || !lastLook) return (await db.run(insert)) ? live : undefined;
    return db.transaction(async (tx) => {
      if (!(await tx.run(insert))) return undefined;
      const objection = await lastLook(tx, signed.signature);
      if (!objection) return live;
      // Stored as a refusal, so that a racing worker cannot send what this one gives up.
      await end(tx, operation, live, 'refused', objection);
      return undefined;
    });
  }

  async function charge(
    { id, orgId, creates }: Operation,
    landed: Attempt,
    hasFailed: boolean,
  ): Promise<void> {
    const lamports = await costOf({ ...landed, creates: hasFailed ? null : creates });
    const once = sql`
      update chain_transactions set lamports = ${lamports}
      where operation_id = ${id} and attempt = ${landed.attempt} and lamports is null returning 1`;
    const subject = id.split('/', 1)[0] ?? id;
    await bookFee(
      db,
      { id: landed.signature, orgId, subject, network: 'solana', amount: lamports, lamports },
      once,
    );
  }

  /** The system program and the token program share error numbers, so only the log tells them apart. */
  async function ranOutOfSol(signature: string, reason: string): Promise<boolean> {
    if (!isShortOfFunds(reason)) return OUT_OF_SOL.test(reason);
    return saysOutOfSol((await readTransaction(connection, signature)).meta.logMessages ?? []);
  }

  /** A failure that says nothing about the operation, which is therefore signed anew at the next try. */
  async function passingCause(signature: string, reason: string): Promise<Unavailable | undefined> {
    // A program cannot be called in the slot in which it is upgraded.
    if (reason.includes('UnsupportedProgramId'))
      return new Unavailable('The program is unavailable: it is being upgraded');
    return (await ranOutOfSol(signature, reason)) ? new OutOfSol() : undefined;
  }

  return async (operation) => {
    // The usual case is a first try, so storing is tried before reading.
    for (let attempts: Attempt[] = []; ; attempts = await attemptsOf(db, operation.id)) {
      const last = attempts.at(-1);
      if (last?.fate === 'refused') return { status: 'refused', reason: last.refusal ?? '' };
      const drops = attempts.filter(({ fate }) => fate === 'dropped').length;
      if (drops >= (operation.maxDrops ?? Number.POSITIVE_INFINITY)) return { status: 'dropped' };

      const live = last?.fate === null ? last : await signAndStore(operation, attempts);
      if (!live) continue;
      const submission = await submit(parts, live, {
        wasSent: live === last,
        signal: operation.signal,
      }).catch(async (error) => {
        if (live.wasTaken)
          await db.run(
            sql`update chain_transactions set was_taken = true where operation_id = ${operation.id} and attempt = ${live.attempt}`,
          );
        throw error;
      });
      if (typeof submission === 'string') {
        await end(db, operation, live, submission, null);
        continue;
      }
      await charge(operation, live, submission.error !== null);
      if (!submission.error) return { status: 'confirmed', signature: live.signature, slot: submission.slot };

      const reason = reasonOf(submission.error);
      const passing = await passingCause(live.signature, reason);
      await end(db, operation, live, passing ? 'lapsed' : 'refused', reason);
      if (passing) throw passing;
    }
  };
}
