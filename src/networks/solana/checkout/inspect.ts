import { ComputeBudgetProgram, PublicKey, type VersionedMessage } from '@solana/web3.js';
import { formatAmount } from '../../../contracts/amount.js';
import type { Buyer, SaleTerms } from '../../checkout.js';
import { associatedTokenAddress, MEMO_PROGRAM_ID, transferCheckedInstruction } from '../program/index.js';
import { isSignedBy, type SentTransaction, wrongTransaction } from './decode.js';

const SET_COMPUTE_LIMIT = { tag: 2, length: 5 };
const SET_COMPUTE_PRICE = { tag: 3, length: 9 };
const MAX_COMPUTE_UNITS = 400_000;
/** What the runtime grants each instruction when no limit is set. */
const DEFAULT_COMPUTE_UNITS = 200_000;
/** Phantom and Solflare add assertions of this program, which the x402 specification says to allow. */
const LIGHTHOUSE = new PublicKey('L2TExMFKdjpN9kozasaurPirfHy9P8sbXoAN1qA3S95');
const MAX_ASSERTIONS = 3;
const MAX_PRIORITY_LAMPORTS = 10_000n;
const MICRO_LAMPORTS = 1_000_000n;
const MAX_MEMO_BYTES = 256;
/** The fee payer and the buyer. Each further signature would cost a fee. */
const MAX_SIGNERS = 2;

export interface Expected extends SaleTerms {
  mint: PublicKey;
  feePayer: PublicKey;
}

interface Instruction {
  program: PublicKey;
  accounts: PublicKey[];
  data: Buffer;
}

function instructionsOf(message: VersionedMessage): Instruction[] {
  const keys = message.staticAccountKeys;
  if (message.addressTableLookups.length > 0) throw wrongTransaction('must use no address lookup table');
  if (new Set(keys.map(String)).size < keys.length) throw wrongTransaction('lists an account twice');
  if (!message.isAccountWritable(0)) throw wrongTransaction('must have a writable fee payer');

  const used = new Set([0]);
  function keyAt(index: number): PublicKey {
    const key = keys[index];
    if (!key) throw wrongTransaction('refers to an account that it does not list');
    used.add(index);
    return key;
  }
  const instructions = message.compiledInstructions.map(({ programIdIndex, accountKeyIndexes, data }) => ({
    program: keyAt(programIdIndex),
    accounts: accountKeyIndexes.map(keyAt),
    data: Buffer.from(data),
  }));
  if (used.size < keys.length) throw wrongTransaction('lists an account that no instruction uses');
  return instructions;
}

function checkBudget(budget: Instruction[], others: number, { isSponsored }: Expected): void {
  const [limit, price] = [SET_COMPUTE_LIMIT, SET_COMPUTE_PRICE].map(({ tag, length }) =>
    budget.find(({ data, accounts }) => data[0] === tag && data.length === length && accounts.length === 0),
  );
  if (budget.some((instruction) => instruction !== limit && instruction !== price)) {
    throw wrongTransaction('may set its compute limit and its compute price once each, and nothing else');
  }
  if (!isSponsored) return;
  const units = limit?.data.readUInt32LE(1) ?? others * DEFAULT_COMPUTE_UNITS;
  if (limit && units > MAX_COMPUTE_UNITS)
    throw wrongTransaction(`asks for over ${MAX_COMPUTE_UNITS} compute units`);
  if (BigInt(units) * (price?.data.readBigUInt64LE(1) ?? 0n) > MAX_PRIORITY_LAMPORTS * MICRO_LAMPORTS) {
    throw wrongTransaction(`sets a priority fee above ${MAX_PRIORITY_LAMPORTS} lamports`);
  }
}

/** The authority is the source's owner or its delegate. */
function checkTransfer(
  transfer: Instruction | undefined,
  expected: Expected,
): Record<'source' | 'authority', PublicKey> {
  const { mint, price, payTo } = expected;
  const [source, sentMint, sentTo, authority, ...more] = transfer?.accounts ?? [];
  const notTransfer = 'must hold one TransferChecked of the Token program, after its compute budget';
  if (!transfer || !source || !authority || more.length > 0) throw wrongTransaction(notTransfer);

  const destination = associatedTokenAddress(new PublicKey(payTo), mint);
  const wanted = transferCheckedInstruction({ source, destination, authority, mint, amount: price });
  if (!transfer.program.equals(wanted.programId) || transfer.data[0] !== wanted.data[0]) {
    throw wrongTransaction(notTransfer);
  }
  if (!sentMint?.equals(mint)) throw wrongTransaction(`must transfer the token ${mint}`);
  if (!sentTo?.equals(destination)) throw wrongTransaction(`must pay the USDC account of ${payTo}`);
  if (source.equals(destination)) throw wrongTransaction("must not pay from the seller's own account");
  if (!transfer.data.equals(wanted.data)) {
    throw wrongTransaction(`must transfer exactly ${formatAmount(price)} USDC`);
  }
  return { source, authority };
}

function checkRest(rest: Instruction[], expected: Expected): void {
  const unasserted = rest.filter(({ program }) => !program.equals(LIGHTHOUSE));
  if (rest.length - unasserted.length > MAX_ASSERTIONS)
    throw wrongTransaction(`has more than ${MAX_ASSERTIONS} Lighthouse instructions`);
  const [memo, ...more] = unasserted;
  if (more.length > 0 || (memo && (!memo.program.equals(MEMO_PROGRAM_ID) || memo.accounts.length > 0))) {
    throw wrongTransaction(
      'may hold nothing after the transfer but Lighthouse instructions and one memo without accounts',
    );
  }
  if (memo && memo.data.length > MAX_MEMO_BYTES) {
    throw wrongTransaction(`has a memo of over ${MAX_MEMO_BYTES} bytes`);
  }
  if (expected.memo !== undefined && !memo?.data.equals(Buffer.from(expected.memo))) {
    throw wrongTransaction("must have the challenge's externalId as its memo");
  }
}

function checkSigners(sent: SentTransaction, authority: PublicKey, expected: Expected): void {
  const { staticAccountKeys, header } = sent.decoded.message;
  const signers = staticAccountKeys.slice(0, header.numRequiredSignatures);
  if (header.numRequiredSignatures > MAX_SIGNERS || !signers.at(-1)?.equals(authority)) {
    throw wrongTransaction("must have no signers but its fee payer and the transfer's authority");
  }
  if (expected.isSponsored && !signers[0]?.equals(expected.feePayer)) {
    throw wrongTransaction(`must name ${expected.feePayer} as its fee payer`);
  }
  for (const [index, signer] of signers.entries()) {
    const isOursToSign = expected.isSponsored && index === 0;
    if (!isOursToSign && !isSignedBy(sent, index, signer)) {
      throw wrongTransaction(`lacks a valid signature of ${signer}`);
    }
  }
}

/** Throws a `Refusal` unless the transaction is the expected transfer and nothing else. */
export function inspectTransfer(sent: SentTransaction, expected: Expected): Buyer {
  const instructions = instructionsOf(sent.decoded.message);
  if (instructions.some(({ accounts }) => accounts.some((account) => account.equals(expected.feePayer)))) {
    throw wrongTransaction("must not use the seller's fee payer in an instruction");
  }
  const transferAt = instructions.findIndex(({ program }) => !program.equals(ComputeBudgetProgram.programId));
  const { source, authority } = checkTransfer(instructions[transferAt], expected);
  checkBudget(instructions.slice(0, transferAt), instructions.length - transferAt, expected);
  checkRest(instructions.slice(transferAt + 1), expected);
  checkSigners(sent, authority, expected);
  return { payer: authority.toBase58(), account: source.toBase58() };
}
