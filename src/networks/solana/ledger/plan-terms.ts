// What a plan comes to on the chain: its instructions, and its batch's leaf.

import { PublicKey, type TransactionInstruction } from '@solana/web3.js';
import { type BatchHeader, batchLeaf } from '../../../contracts/ledger.js';
import type { WalletRow } from '../../../store/wallets.js';
import { createTokenAccountInstruction, memoInstruction } from '../program/index.js';
import { type AnySigner, ownerOf, type Signer } from '../signer.js';
import type { Solana } from '../solana.js';
import { batchMemo } from '../tags.js';
import { chainIdOf } from '../wallets/addresses.js';
import { type LedgerRow, type Plan, spenderOf } from './store.js';

export interface LedgerKeys {
  agentId: string;
  owner: AnySigner;
  spender: Signer;
}

export async function keysOf(solana: Solana, wallet: WalletRow): Promise<LedgerKeys> {
  const [owner, spender] = await Promise.all([ownerOf(solana, wallet.org_id), spenderOf(solana, wallet)]);
  return { agentId: chainIdOf(wallet), owner, spender };
}

export function operationIdOf({ wallet_id }: LedgerRow, { number }: Plan): string {
  return `${wallet_id}/ledger/${number}`;
}

/** A return comes before the batch that it pays for, and a draw after the report that makes room for it. */
export function instructionsOf(
  { chain: { program, feePayer } }: Solana,
  { agentId, ...keys }: LedgerKeys,
  ledger: LedgerRow,
  { number, opens, floatLimit, batch, ...plan }: Plan,
): TransactionInstruction[] {
  const [owner, spender, payer] = [keys.owner.publicKey, keys.spender.publicKey, feePayer.publicKey];
  const accountFor = (holder: PublicKey): TransactionInstruction =>
    createTokenAccountInstruction({ payer, owner: holder, mint: program.usdcMint });
  const move = BigInt(plan.move);
  const instructions: TransactionInstruction[] = [];
  if (floatLimit !== null) {
    const terms = { agentId, owner, floatLimit: BigInt(floatLimit) };
    instructions.push(
      opens ? program.openLedger({ ...terms, payer, spender }) : program.setFloatLimit(terms),
    );
  }
  if (opens) instructions.push(accountFor(spender));
  if (move < 0n) instructions.push(program.returnFloat({ agentId, spender, amount: -move }));
  if (batch) {
    const transfers = batch.transfers.map(({ to, amount, createsAccount }) => ({
      payee: new PublicKey(to),
      amount: BigInt(amount),
      createsAccount,
    }));
    instructions.push(
      ...transfers.filter(({ createsAccount }) => createsAccount).map(({ payee }) => accountFor(payee)),
      program.appendBatch({
        agentId,
        owner,
        number: ledger.batch_count,
        previous: ledger.commitment,
        entriesRoot: Buffer.from(batch.root, 'hex'),
        count: batch.count,
        reported: BigInt(batch.reported),
        transfers,
      }),
    );
    if (batch.tags && transfers.length > 0) instructions.push(memoInstruction(batchMemo(batch.tags)));
  } else {
    // Without it, two equal moves under one blockhash would be one transaction.
    instructions.push(memoInstruction(String(number)));
  }
  if (move > 0n) instructions.push(program.drawFloat({ agentId, owner, spender, amount: move }));
  return instructions;
}

export function headerOf(
  ledger: LedgerRow,
  batch: NonNullable<Plan['batch']>,
): BatchHeader & { leaf: Buffer } {
  const header = {
    number: ledger.batch_count,
    firstIndex: ledger.entry_count,
    count: batch.count,
    paid: batch.transfers.reduce((sum, { amount }) => sum + BigInt(amount), 0n),
    reported: BigInt(batch.reported),
  };
  return { ...header, leaf: batchLeaf(header, Buffer.from(batch.root, 'hex')) };
}
