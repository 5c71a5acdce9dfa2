import { ComputeBudgetProgram, PACKET_DATA_SIZE, type TransactionInstruction } from '@solana/web3.js';

const BUDGET_INSTRUCTIONS = [
  ComputeBudgetProgram.setComputeUnitLimit({ units: 0 }),
  ComputeBudgetProgram.setComputeUnitPrice({ microLamports: 0 }),
];

// Two signatures, the header, the blockhash, three list lengths, and the two bytes that version 0 adds.
const FIXED_BYTES = 2 * 64 + 3 + 32 + 3 + 2;

function instructionBytes({ keys, data }: TransactionInstruction): number {
  const dataLengthBytes = data.length < 128 ? 1 : 2;
  return 2 + keys.length + dataLengthBytes + data.length;
}

/** Whether instructions that name their fee payer fit beside two signatures, a compute limit and a price. */
export function fitsOneTransaction(instructions: TransactionInstruction[]): boolean {
  const all = [...BUDGET_INSTRUCTIONS, ...instructions];
  const addresses = all.flatMap(({ programId, keys }) => [programId, ...keys.map((key) => key.pubkey)]);
  const distinct = new Set(addresses.map((address) => address.toBase58()));
  const bodies = all.reduce((sum, instruction) => sum + instructionBytes(instruction), 0);
  return FIXED_BYTES + 32 * distinct.size + bodies <= PACKET_DATA_SIZE;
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
