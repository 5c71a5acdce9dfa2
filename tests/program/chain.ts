import { createPrivateKey, sign } from 'node:crypto';
import anchor from '@coral-xyz/anchor';
import {
  ComputeBudgetProgram,
  Keypair,
  PACKET_DATA_SIZE,
  type PublicKey,
  type TransactionInstruction,
  TransactionMessage,
} from '@solana/web3.js';
import { FailedTransactionMetadata, LiteSVM } from 'litesvm';
import { sha256 } from '../../src/platform/sha256.js';
import {
  associatedTokenAddress,
  createProgram,
  DEFAULT_PROGRAM_ID,
  decodeTokenAccount,
  PROGRAM_ARTIFACT_PATH,
  type Program,
  programError,
  TOKEN_PROGRAM_ID,
} from '../support/product/networks.js';

export const START_TIME = 1_800_000_000;

const signingKeys = new Map();

/** The same name always gives the same key, and `send` can sign for it. */
export function keyOf(name: string): PublicKey {
  const seed = sha256(name);
  const { publicKey } = Keypair.fromSeed(seed);
  const jwk = {
    kty: 'OKP',
    crv: 'Ed25519',
    d: seed.toString('base64url'),
    x: publicKey.toBuffer().toString('base64url'),
  };
  signingKeys.set(publicKey.toBase58(), createPrivateKey({ key: jwk, format: 'jwk' }));
  return publicKey;
}

export const payer = keyOf('payer');
export const stranger = keyOf('stranger');
export const usdcMint = keyOf('usdc');

/** The compiled program on LiteSVM, with a USDC mint and a clock that moves only when told to. */
export class Chain {
  readonly svm = new LiteSVM();
  readonly program: Program;

  constructor(programId = DEFAULT_PROGRAM_ID, path = process.env.PURSER_PROGRAM_SO || PROGRAM_ARTIFACT_PATH) {
    this.program = createProgram({ programId, usdcMint });
    this.svm.addProgramFromFile(programId.toBase58(), path);
    this.sendLamports(payer, 10n ** 12n);
    this.sendLamports(stranger, 10n ** 12n);
    this.createMint(usdcMint);
    this.setClock(START_TIME);
  }

  /**
   * Sends one transaction under the client's own compute limit, signed by every key that it names as a signer.
   * `error` is null, the name of the program's error, or the runtime's description of any other failure.
   */
  send(instructions: TransactionInstruction | TransactionInstruction[], feePayer = payer) {
    const list = [instructions].flat();
    const message = new TransactionMessage({
      payerKey: feePayer,
      recentBlockhash: this.svm.latestBlockhash(),
      instructions: [
        ComputeBudgetProgram.setComputeUnitLimit({ units: this.program.computeUnitLimit(list) }),
        ComputeBudgetProgram.setComputeUnitPrice({ microLamports: 0 }),
        ...list,
      ],
    }).compileToV0Message();
    const messageBytes = message.serialize();
    const signers = message.staticAccountKeys.slice(0, message.header.numRequiredSignatures).map(String);
    if (1 + 64 * signers.length + messageBytes.length > PACKET_DATA_SIZE)
      throw new Error('Transaction too large');
    const signatures = Object.fromEntries(
      signers.map((key) => [key, sign(null, messageBytes, signingKeys.get(key))]),
    );

    const result = this.svm.sendTransaction({ messageBytes, signatures });
    this.svm.expireBlockhash();
    const failed = result instanceof FailedTransactionMetadata;
    const meta = failed ? result.meta() : result;
    const logs = meta.logs();
    return {
      error: failed ? errorName(result, logs) : null,
      logs,
      computeUnits: Number(meta.computeUnitsConsumed()),
      events: () => this.program.decodeEvents(logs),
    };
  }

  /** For set-up steps: throws if the transaction fails. */
  confirm(instructions: TransactionInstruction | TransactionInstruction[], feePayer = payer) {
    const result = this.send(instructions, feePayer);
    if (result.error) throw new Error([result.error, ...result.logs].join('\n'));
    return result;
  }

  now(): number {
    return Number(this.svm.getClock().unixTimestamp);
  }

  setClock(unixSeconds: number) {
    const clock = this.svm.getClock();
    clock.unixTimestamp = BigInt(unixSeconds);
    this.svm.setClock(clock);
  }

  advance(seconds: number) {
    this.setClock(this.now() + seconds);
  }

  data(address: PublicKey): Buffer | null {
    const account = this.svm.getAccount(address.toBase58());
    return account.exists ? Buffer.from(account.data) : null;
  }

  lamports(address: PublicKey): bigint {
    return this.svm.getBalance(address.toBase58()) ?? 0n;
  }

  rent(address: PublicKey): bigint {
    return this.svm.minimumBalanceForRentExemption(BigInt(this.data(address).length));
  }

  sendLamports(address: PublicKey, lamports: bigint) {
    const result = this.svm.airdrop(address.toBase58(), lamports);
    this.svm.expireBlockhash();
    if (result instanceof FailedTransactionMetadata) throw new Error(result.toString());
  }

  setAccount(address: PublicKey, owner: PublicKey, data: Buffer) {
    const space = BigInt(data.length);
    this.svm.setAccount({
      address: address.toBase58(),
      programAddress: owner.toBase58(),
      lamports: this.svm.minimumBalanceForRentExemption(space),
      executable: false,
      data,
      space,
    });
  }

  createMint(mint: PublicKey, decimals = 6) {
    const data = Buffer.alloc(82);
    data.set([decimals, 1], 44);
    this.setAccount(mint, TOKEN_PROGRAM_ID, data);
    return mint;
  }

  createTokenAccount(owner: PublicKey, mint = usdcMint) {
    const address = associatedTokenAddress(owner, mint);
    const data = Buffer.concat([mint.toBuffer(), owner.toBuffer()], 165);
    data[108] = 1;
    this.setAccount(address, TOKEN_PROGRAM_ID, data);
    return address;
  }

  addTokens(tokenAccount: PublicKey, amount: bigint) {
    const data = this.data(tokenAccount);
    data.writeBigUInt64LE(this.tokens(tokenAccount) + amount, 64);
    this.setAccount(tokenAccount, TOKEN_PROGRAM_ID, data);
  }

  tokens(tokenAccount: PublicKey): bigint {
    return decodeTokenAccount(this.data(tokenAccount)).amount;
  }
}

/** Names an error by its code, and insists that Anchor reads the same from the log. */
function errorName(failure: FailedTransactionMetadata, logs: string[]): string {
  const known = programError(failure.err().err?.()?.code);
  if (!known) return String(failure.err());
  const logged = anchor.AnchorError.parse(logs)?.error;
  const agrees =
    logged?.errorCode.code === known.name &&
    logged.errorCode.number === known.code &&
    logged.errorMessage === known.message;
  if (!agrees) throw new Error(`The log does not match the IDL's ${known.name}:\n${logs.join('\n')}`);
  return known.name;
}
