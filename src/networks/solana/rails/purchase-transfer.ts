import { randomBytes, randomInt } from 'node:crypto';
import {
  ComputeBudgetProgram,
  MessageV0,
  PACKET_DATA_SIZE,
  PublicKey,
  type TransactionInstruction,
  VersionedTransaction,
} from '@solana/web3.js';
import bs58 from 'bs58';
import type { Purchase, PurchaseTerms } from '../../rail.js';
import type { Chain } from '../chain.js';
import { bidFor } from '../node/priority-fee.js';
import {
  associatedTokenAddress,
  createTokenAccountInstruction,
  memoInstruction,
  transferCheckedInstruction,
} from '../program/index.js';
import type { AnySigner } from '../signer.js';

/** What the official x402 client asks for, and so what every facilitator takes. */
const X402_COMPUTE_UNITS = 20_000;
const MAX_COMPUTE_UNITS = 200_000;
/** The most that some facilitators take, as PayAI's. */
const FACILITATOR_UNITS = 40_000;
const NONCE_BYTES = 16;
/** A transfer without a nonce is told from its equals by up to this many compute units that it does not need. */
const SPARE_UNITS = 4096;
const LEAST_SPARE_UNITS = 50;
/** An estimate for a transfer with a memo is at least this much above its need. */
const ESTIMATE_MARGIN = 2400;

type Payer = Pick<Chain, 'program' | 'feePayer' | 'priorityFees'>;

interface Source {
  /** A hold's vault, or a float. */
  vault: PublicKey;
  /** Whether other transfers leave from it too. */
  isShared?: boolean;
  spender: PublicKey;
  blockhash: string;
  /** The memo of an x402 transfer whose seller asks for none. It is random unless given. */
  nonce?: string;
}

/** The range of compute units to ask for. Margin and padding give way to what facilitators take, where the need itself fits. */
function unitRange(offer: PurchaseTerms, estimate: number, isShared: boolean): [least: number, most: number] {
  const most = estimate + (isShared ? SPARE_UNITS - 1 : 0);
  if (offer.protocol !== 'x402' || estimate - ESTIMATE_MARGIN > FACILITATOR_UNITS) return [estimate, most];
  return [Math.min(estimate, FACILITATOR_UNITS - LEAST_SPARE_UNITS), Math.min(most, FACILITATOR_UNITS)];
}

function compile(
  { program, feePayer, priorityFees }: Payer,
  offer: PurchaseTerms,
  source: Source,
): VersionedTransaction {
  const payerKey = offer.sponsor ? new PublicKey(offer.sponsor) : feePayer.publicKey;
  const mint = program.usdcMint;
  // As the official client does, in both versions.
  const nonce =
    offer.protocol === 'x402' ? (source.nonce ?? randomBytes(NONCE_BYTES).toString('hex')) : undefined;

  const instructions = offer.legs.flatMap(({ to, amount, memo = nonce, createsAccount }) => {
    const owner = new PublicKey(to);
    const leg: TransactionInstruction[] = [];
    if (createsAccount) leg.push(createTokenAccountInstruction({ payer: payerKey, owner, mint }));
    leg.push(
      transferCheckedInstruction({
        source: source.vault,
        destination: associatedTokenAddress(owner, mint),
        authority: source.spender,
        mint,
        amount: BigInt(amount),
      }),
    );
    if (memo) leg.push(memoInstruction(memo));
    return leg;
  });

  const isStandard = offer.protocol === 'x402' && !offer.legs[0]?.memo;
  const needed = isStandard
    ? X402_COMPUTE_UNITS
    : Math.min(program.computeUnitLimit(instructions), MAX_COMPUTE_UNITS - SPARE_UNITS);
  const [least, most] = unitRange(offer, needed, !isStandard && (source.isShared ?? false));
  const units = randomInt(least, most + 1);
  // A sponsor refuses a price above its own cap, which it does not state.
  const microLamports = offer.sponsor ? 1 : bidFor(0, 0, priorityFees);
  const budget = [
    ComputeBudgetProgram.setComputeUnitLimit({ units }),
    ComputeBudgetProgram.setComputeUnitPrice({ microLamports }),
  ];
  return new VersionedTransaction(
    MessageV0.compile({
      payerKey,
      recentBlockhash: source.blockhash,
      instructions: [...budget, ...instructions],
    }),
  );
}

export function fitsOneTransfer(payer: Payer, offer: PurchaseTerms): boolean {
  const standIn = (): PublicKey => new PublicKey(randomBytes(32));
  const source = { vault: standIn(), spender: standIn(), blockhash: standIn().toBase58() };
  try {
    return compile(payer, offer, source).serialize().length <= PACKET_DATA_SIZE;
  } catch (error) {
    // web3.js writes a message into a buffer of one packet.
    if (error instanceof RangeError) return false;
    throw error;
  }
}

/**
 * The protocol's standard transfer out of a hold or a float, in base64. The seller chooses only addresses, amounts and
 * memos. Our fee payer signs only when the seller sponsors nothing, even if the sponsor is our own storefront.
 */
export async function signedTransfer(
  payer: Payer,
  offer: PurchaseTerms,
  { spender, ...source }: Omit<Source, 'spender'> & { spender: AnySigner },
): Promise<{ transfer: string; spenderSignature: string }> {
  const transaction = compile(payer, offer, { ...source, spender: spender.publicKey });
  const message = transaction.message.serialize();
  const signature = await spender.sign(message);
  transaction.addSignature(spender.publicKey, signature);
  if (!offer.sponsor) transaction.addSignature(payer.feePayer.publicKey, payer.feePayer.sign(message));
  const transfer = Buffer.from(transaction.serialize()).toString('base64');
  return { transfer, spenderSignature: bs58.encode(signature) };
}

export async function hasFailed(chain: Chain, transfer: Buffer): Promise<boolean> {
  const [signature = []] = VersionedTransaction.deserialize(transfer).signatures;
  return Boolean((await chain.pastLanding(bs58.encode(signature)))?.error);
}

/** For a transfer that was not collected. */
export function unitsHint({ offer, transfer }: Purchase): string | undefined {
  if (!transfer || offer.protocol !== 'x402') return undefined;
  const [limit] = VersionedTransaction.deserialize(Buffer.from(transfer, 'base64')).message
    .compiledInstructions;
  const units = limit ? Buffer.from(limit.data).readUInt32LE(1) : 0;
  if (units <= FACILITATOR_UNITS) return undefined;
  return `Its memo takes the transfer to ${units} compute units, and some facilitators refuse more than ${FACILITATOR_UNITS}.`;
}
