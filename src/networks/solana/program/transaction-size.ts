import {
  ComputeBudgetProgram,
  PACKET_DATA_SIZE,
  type PublicKey,
  SIGNATURE_LENGTH_IN_BYTES,
  type TransactionInstruction,
} from '@solana/web3.js';

const BUDGET_INSTRUCTIONS = [
  ComputeBudgetProgram.setComputeUnitLimit({ units: 0 }),
  ComputeBudgetProgram.setComputeUnitPrice({ microLamports: 0 }),
];

// The header, the blockhash, three list lengths, and the two bytes that version 0 adds.
const FIXED_BYTES = 3 + 32 + 3 + 2;

function instructionBytes({ keys, data }: TransactionInstruction): number {
  const dataLengthBytes = data.length < 128 ? 1 : 2;
  return 2 + keys.length + dataLengthBytes + data.length;
}

function distinct(addresses: PublicKey[]): number {
  return new Set(addresses.map((address) => address.toBase58())).size;
}

/**
 * Whether the instructions fit beside a compute limit and a price. `signatures` includes the fee payer's, whether
 * or not an instruction names it.
 */
export function fitsOneTransaction(instructions: TransactionInstruction[], signatures = 2): boolean {
  const all = [...BUDGET_INSTRUCTIONS, ...instructions];
  const accounts = all.flatMap(({ keys }) => keys);
  const named = distinct([...all.map(({ programId }) => programId), ...accounts.map(({ pubkey }) => pubkey)]);
  const namedSigners = distinct(accounts.filter(({ isSigner }) => isSigner).map(({ pubkey }) => pubkey));
  const signers = Math.max(signatures, namedSigners);
  const addresses = named + signers - namedSigners;
  const bodies = all.reduce((sum, instruction) => sum + instructionBytes(instruction), 0);
  return FIXED_BYTES + SIGNATURE_LENGTH_IN_BYTES * signers + 32 * addresses + bodies <= PACKET_DATA_SIZE;
}

/** Groups instructions into transactions, keeping their order. */
export function packTransactions(instructions: TransactionInstruction[]): TransactionInstruction[][] {
  const transactions: TransactionInstruction[][] = [];
  for (const instruction of instructions) {
    const last = transactions.at(-1);
    if (last && fitsOneTransaction([...last, instruction])) last.push(instruction);
    else transactions.push([instruction]);
  }
  return transactions;
}
