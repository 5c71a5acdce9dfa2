import type { PublicKey } from '@solana/web3.js';
import { commitmentOf } from '../../src/contracts/ledger.js';
import { sha256 } from '../../src/platform/sha256.js';
import {
  associatedTokenAddress,
  type BatchTerms,
  type BatchTransfer,
  decodeLedger,
  transferCheckedInstruction,
} from '../support/product/networks.js';
import { keyOf, type Ledger, seller, USDC, usdcMint, type Wallet } from './ledger.js';

export function toSeller(...amounts: bigint[]): BatchTransfer[] {
  return amounts.map((amount) => ({ payee: seller, amount }));
}

/** A wallet's ledger and float. The float's token account exists from the start. */
export class CompactWallet {
  readonly address: PublicKey;
  readonly floatAccount: PublicKey;
  readonly keys: Wallet['keys'] & { spender: PublicKey };

  constructor(
    readonly chain: Ledger,
    readonly wallet: Wallet,
    spender = keyOf(`spender of ${wallet.agentId}`),
  ) {
    this.address = chain.program.addresses.ledger(wallet.agentId);
    this.floatAccount = associatedTokenAddress(spender, usdcMint);
    if (!chain.data(this.floatAccount)) chain.createTokenAccount(spender);
    this.keys = { ...wallet.keys, spender };
  }

  open(floatLimit: bigint) {
    return this.chain.send(this.chain.program.openLedger({ ...this.keys, floatLimit }));
  }

  setFloatLimit(floatLimit: bigint) {
    return this.chain.send(this.chain.program.setFloatLimit({ ...this.keys, floatLimit }));
  }

  /** The terms of the batch that would come next, with one entry for each transfer unless told otherwise. */
  batch(overrides: Partial<BatchTerms> = {}): BatchTerms {
    const isOpen = this.chain.data(this.address)?.length;
    const { batchCount, commitment } = isOpen
      ? this.state()
      : { batchCount: 0n, commitment: commitmentOf(0n, []) };
    return {
      ...this.keys,
      number: batchCount,
      previous: commitment,
      entriesRoot: sha256(`entries of batch ${batchCount}`),
      count: overrides.transfers?.length ?? 1,
      reported: 0n,
      transfers: [],
      ...overrides,
    };
  }

  append(overrides: Partial<BatchTerms> = {}) {
    return this.chain.send(this.chain.program.appendBatch(this.batch(overrides)));
  }

  pay(...amounts: bigint[]) {
    return this.append({ transfers: toSeller(...amounts) });
  }

  report(reported: bigint) {
    return this.append({ reported });
  }

  draw(amount: bigint) {
    return this.chain.send(this.chain.program.drawFloat({ ...this.keys, amount }));
  }

  giveBack(amount: bigint) {
    return this.chain.send(this.chain.program.returnFloat({ ...this.keys, amount }));
  }

  /** The spender's own transfer from the float to the seller. */
  spendFloat(amount: bigint) {
    const accounts = { source: this.floatAccount, destination: this.chain.sellerAccount };
    return this.chain.send(
      transferCheckedInstruction({ ...accounts, authority: this.keys.spender, mint: usdcMint, amount }),
    );
  }

  float(): bigint {
    return this.chain.tokens(this.floatAccount);
  }

  state() {
    return decodeLedger(this.chain.data(this.address));
  }
}

export function createCompactWallet(
  chain: Ledger,
  options: Parameters<Ledger['createWallet']>[0] & { floatLimit?: bigint } = {},
) {
  const compact = new CompactWallet(chain, chain.createWallet(options));
  const { error } = compact.open(options.floatLimit ?? 5n * USDC);
  if (error) throw new Error(error);
  return compact;
}
