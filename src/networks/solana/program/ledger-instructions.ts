import type { PublicKey, TransactionInstruction } from '@solana/web3.js';
import { sha256 } from '../../../platform/sha256.js';
import { type Deployment, encode, u64 } from './encode.js';
import { associatedTokenAddress } from './token.js';
import type { FundedChange, OwnedWallet } from './wallet-instructions.js';

const HASH_BYTES = 32;
const MAX_COUNT = 2 ** 32 - 1;

export interface BatchTransfer {
  /** The owner of the associated token account that is paid. */
  payee: PublicKey;
  amount: bigint;
}

export interface BatchTerms extends OwnedWallet {
  /** The ledger's `batchCount`. */
  number: bigint;
  /** The ledger's `commitment`. */
  previous: Uint8Array;
  entriesRoot: Uint8Array;
  /** How many entries the root covers: at least one for each transfer. */
  count: number;
  /** What has been spent from the float. */
  reported: bigint;
  transfers: BatchTransfer[];
}

/** All of these need revision 3. */
export interface LedgerInstructions {
  openLedger(input: FundedChange & { spender: PublicKey; floatLimit: bigint }): TransactionInstruction;
  /** Has no version of its own: send it with a batch, which can land only once. */
  setFloatLimit(input: OwnedWallet & { floatLimit: bigint }): TransactionInstruction;
  appendBatch(input: BatchTerms): TransactionInstruction;
  /** The spender's associated token account must exist by then. */
  drawFloat(input: OwnedWallet & { spender: PublicKey; amount: bigint }): TransactionInstruction;
  /** The spender signs. */
  returnFloat(input: { agentId: string; spender: PublicKey; amount: bigint }): TransactionInstruction;
}

/** Anchor would pad a short hash with zeros, and the ledger would keep the result for ever. */
function hashBytes(name: string, hash: Uint8Array): number[] {
  if (hash.length !== HASH_BYTES) {
    throw new RangeError(`${name} must have ${HASH_BYTES} bytes, but has ${hash.length}`);
  }
  return [...hash];
}

export function ledgerInstructions({ programId, usdcMint, addresses }: Deployment): LedgerInstructions {
  function accountsOf(agentId: string): Record<string, PublicKey> {
    return {
      agent_wallet: addresses.wallet(agentId),
      ledger: addresses.ledger(agentId),
      spend_policy: addresses.policy(agentId),
      usdc_token_account: addresses.tokenAccount(agentId),
    };
  }

  function appendBatch({ agentId, owner, transfers, ...batch }: BatchTerms): TransactionInstruction {
    if (!Number.isInteger(batch.count) || batch.count < 0 || batch.count > MAX_COUNT) {
      throw new RangeError(`count must be a whole number from 0 to ${MAX_COUNT}, but is ${batch.count}`);
    }
    const instruction = encode(programId, 'append_batch', {
      accounts: { ...accountsOf(agentId), owner },
      args: {
        number: u64(batch.number),
        previous_commitment: hashBytes('previous', batch.previous),
        entries_root: hashBytes('entriesRoot', batch.entriesRoot),
        count: batch.count,
        reported: u64(batch.reported),
        payees_digest: [...sha256(Buffer.concat(transfers.map(({ payee }) => payee.toBuffer())))],
        amounts: transfers.map(({ amount }) => u64(amount)),
      },
    });
    for (const { payee } of transfers) {
      const pubkey = associatedTokenAddress(payee, usdcMint);
      instruction.keys.push({ pubkey, isSigner: false, isWritable: true });
    }
    return instruction;
  }

  return {
    openLedger: ({ agentId, owner, payer, spender, floatLimit }) =>
      encode(programId, 'open_ledger', {
        accounts: { ...accountsOf(agentId), payer, owner },
        args: { spender, float_limit: u64(floatLimit) },
      }),
    setFloatLimit: ({ agentId, owner, floatLimit }) =>
      encode(programId, 'set_float_limit', {
        accounts: { ...accountsOf(agentId), owner },
        args: { float_limit: u64(floatLimit) },
      }),
    appendBatch,
    drawFloat: ({ agentId, owner, spender, amount }) =>
      encode(programId, 'draw_float', {
        accounts: { ...accountsOf(agentId), owner, float_account: associatedTokenAddress(spender, usdcMint) },
        args: { amount: u64(amount) },
      }),
    returnFloat: ({ agentId, spender, amount }) =>
      encode(programId, 'return_float', {
        accounts: {
          ...accountsOf(agentId),
          spender,
          float_account: associatedTokenAddress(spender, usdcMint),
        },
        args: { amount: u64(amount) },
      }),
  };
}
