import { type PublicKey, TransactionInstruction } from '@solana/web3.js';
import {
  decodeLedgerEntry,
  decodePolicy,
  decodeWallet,
  domainHash,
  type PolicyTerms,
  TOKEN_PROGRAM_ID,
  transferCheckedInstruction,
} from '../support/product/networks.js';
import { Chain, keyOf, payer, stranger, usdcMint } from './chain.js';

export { keyOf, payer, START_TIME, stranger, usdcMint } from './chain.js';

const SET_AUTHORITY = 6;
const ACCOUNT_OWNER = 2;

export const USDC = 1_000_000n;
export const DAY = 86_400;
export const owner = keyOf('owner');
export const seller = keyOf('seller');
export const spender = keyOf('spender');
export const arbiter = keyOf('arbiter');

/** `count` hashes of the hostnames `<prefix>0.example`, `<prefix>1.example` and so on. */
export function domains(prefix: string, count: number): Buffer[] {
  return Array.from({ length: count }, (_, index) => domainHash(`${prefix}${index}.example`));
}

/** A chain on which wallets can be made. One ledger can serve many tests, since wallets share nothing. */
export class Ledger extends Chain {
  readonly sellerAccount = this.createTokenAccount(seller);
  #wallets = 0;

  /** The payee's associated token account, after the payee has handed it to the stranger. */
  givenAway(payee: PublicKey): PublicKey {
    const account = this.createTokenAccount(payee);
    this.confirm(
      new TransactionInstruction({
        programId: TOKEN_PROGRAM_ID,
        keys: [
          { pubkey: account, isSigner: false, isWritable: true },
          { pubkey: payee, isSigner: true, isWritable: false },
        ],
        data: Buffer.concat([Buffer.of(SET_AUTHORITY, ACCOUNT_OWNER, 1), stranger.toBuffer()]),
      }),
    );
    return account;
  }

  /** A wallet that is not registered yet. */
  newWallet(options: { agentId?: string; owner?: PublicKey } = {}): Wallet {
    const agentId = options.agentId ?? `wal_${String(++this.#wallets).padStart(26, '0')}`;
    return new Wallet(this, agentId, options.owner ?? owner);
  }

  createWallet(
    options: { agentId?: string; owner?: PublicKey; balance?: bigint; policy?: PolicyTerms } = {},
  ) {
    const wallet = this.newWallet(options);
    this.confirm(this.program.registerAgent(wallet.keys));
    this.addTokens(wallet.tokenAccount, options.balance ?? 1000n * USDC);
    if (options.policy) wallet.setPolicy(options.policy);
    return wallet;
  }
}

/** In each method, `overrides` are inputs of the client's builder, such as `domainHash` or `sequence`. */
export class Wallet {
  readonly address: PublicKey;
  readonly tokenAccount: PublicKey;
  readonly keys: { agentId: string; owner: PublicKey; payer: PublicKey };
  #sequence = 0n;
  #version = 0n;

  constructor(
    readonly ledger: Ledger,
    readonly agentId: string,
    owner: PublicKey,
  ) {
    this.address = ledger.program.addresses.wallet(agentId);
    this.tokenAccount = ledger.program.addresses.tokenAccount(agentId);
    this.keys = { agentId, owner, payer };
  }

  /** Terms that suit every builder that takes a sequence. Each call takes the next one, from 1. */
  terms(amount: bigint, overrides = {}) {
    const sequence = ++this.#sequence;
    return {
      ...this.keys,
      sequence,
      amount,
      reference: `pay_${String(sequence).padStart(26, '0')}`,
      payeeTokenAccount: this.ledger.sellerAccount,
      payee: seller,
      spender,
      arbiter,
      timeoutSeconds: 3600,
      rentPayer: payer,
      ...overrides,
    };
  }

  setPolicy(policy: PolicyTerms, version = ++this.#version) {
    const transactions = this.ledger.program.policyTransactions({ ...this.keys, version, policy });
    return transactions.map((instructions) => this.ledger.confirm(instructions));
  }

  freeze(version = ++this.#version) {
    return this.ledger.send(this.ledger.program.deactivateAgent({ ...this.keys, version }));
  }

  unfreeze(version = ++this.#version) {
    return this.ledger.send(this.ledger.program.reactivateAgent({ ...this.keys, version }));
  }

  settle(amount: bigint, overrides = {}) {
    return this.ledger.send(this.ledger.program.settlePayment(this.terms(amount, overrides)));
  }

  recordViolation(amount: bigint, overrides = {}) {
    return this.ledger.send(this.ledger.program.recordPolicyViolation(this.terms(amount, overrides)));
  }

  withdraw(amount: bigint, destinationTokenAccount = this.ledger.sellerAccount) {
    return this.ledger.send(this.ledger.program.withdraw({ ...this.keys, amount, destinationTokenAccount }));
  }

  openHold(amount: bigint, overrides = {}) {
    return this.ledger.send(this.ledger.program.openHold(this.terms(amount, overrides)));
  }

  /** The spender's own transfer from a hold to the seller. */
  spendHold(sequence: bigint, amount: bigint) {
    const accounts = { source: this.vault(sequence), destination: this.ledger.sellerAccount };
    return this.ledger.send(
      transferCheckedInstruction({ ...accounts, authority: spender, mint: usdcMint, amount }),
    );
  }

  closeHold(sequence: bigint, feePayer = payer) {
    return this.ledger.send(
      this.ledger.program.closeHold({ ...this.keys, sequence, rentPayer: payer }),
      feePayer,
    );
  }

  createEscrow(amount: bigint, receiver: Wallet, overrides = {}) {
    const terms = { ...this.terms(amount, overrides), receiverAgentId: receiver.agentId };
    return this.ledger.send(this.ledger.program.createEscrow(terms));
  }

  record(sequence: bigint): PublicKey {
    return this.ledger.program.addresses.record(this.agentId, sequence);
  }

  vault(sequence: bigint): PublicKey {
    return this.ledger.program.addresses.vault(this.agentId, sequence);
  }

  balance(): bigint {
    return this.ledger.tokens(this.tokenAccount);
  }

  state() {
    return decodeWallet(this.ledger.data(this.address));
  }

  policy() {
    return decodePolicy(this.ledger.data(this.ledger.program.addresses.policy(this.agentId)));
  }

  /** The record, hold or escrow of a sequence, or null. */
  entry(sequence: bigint) {
    return decodeLedgerEntry(this.ledger.data(this.record(sequence)));
  }
}
