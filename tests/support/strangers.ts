// People with no key of Purser's, and what they can sign.
import {
  Keypair,
  LAMPORTS_PER_SOL,
  PublicKey,
  SystemProgram,
  Transaction,
  TransactionInstruction,
} from '@solana/web3.js';
import { concat, createWalletClient, encodeFunctionData, erc20Abi, http, pad, size, toHex } from 'viem';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { baseOf, newBaseAccount } from './base.js';
import { chainOf } from './chain.js';
import {
  associatedTokenAddress,
  authorize,
  callDataOf,
  createProgram,
  memoInstruction,
  TOKEN_PROGRAM_ID,
  transferCheckedInstruction,
} from './product/networks.js';

const [SET_AUTHORITY, CLOSE_ACCOUNT, INITIALIZE_ACCOUNT] = [6, 9, 18];
const [ACCOUNT_OWNER, CLOSE_AUTHORITY] = [2, 3];
const TOKEN_ACCOUNT_BYTES = 165;

function tokenCall(data: Array<number | Buffer>, writable: PublicKey[], last: PublicKey, isSigner = true) {
  return new TransactionInstruction({
    programId: TOKEN_PROGRAM_ID,
    keys: [
      ...writable.map((pubkey) => ({ pubkey, isSigner: false, isWritable: true })),
      { pubkey: last, isSigner, isWritable: false },
    ],
    data: Buffer.concat(data.map((part) => (typeof part === 'number' ? Buffer.of(part) : part))),
  });
}

/** A stranger on Solana with SOL and 1,000 USDC. Its methods build instructions, which `send` signs. */
export async function newStranger(stack) {
  const { connection } = chainOf(stack);
  const mint = new PublicKey(stack.usdcMint);
  const program = createProgram({ programId: new PublicKey(stack.programId), usdcMint: mint });
  const keypair = Keypair.generate();
  const self = keypair.publicKey;
  await connection.requestAirdrop(self, 10 * LAMPORTS_PER_SOL);
  await mintUsdc(stack.rpcUrl, self.toBase58(), 1_000_000_000n);
  const account = associatedTokenAddress(self, mint);
  let sent = 0;

  /** Returns the signature, also of a transaction that fails. */
  function send(instructions: TransactionInstruction[], signers: Keypair[] = [], skipPreflight = false) {
    const transaction = new Transaction().add(...instructions, memoInstruction(String(sent++)));
    return connection.sendTransaction(transaction, [keypair, ...signers], { skipPreflight });
  }

  const transfer = (destination: string | PublicKey, amount: bigint, source = account) =>
    transferCheckedInstruction({
      source,
      destination: new PublicKey(destination),
      authority: self,
      mint,
      amount,
    });
  const give = (given: PublicKey, owner: string) =>
    tokenCall([SET_AUTHORITY, ACCOUNT_OWNER, 1, new PublicKey(owner).toBuffer()], [given], self);

  /** Makes a USDC account of its own, which it can still close once it has given it away. */
  async function newAccount(more: (made: PublicKey) => TransactionInstruction[]) {
    const made = Keypair.generate();
    const lamports = await connection.getMinimumBalanceForRentExemption(TOKEN_ACCOUNT_BYTES);
    const creation = { fromPubkey: self, newAccountPubkey: made.publicKey, lamports };
    await send(
      [
        SystemProgram.createAccount({ ...creation, space: TOKEN_ACCOUNT_BYTES, programId: TOKEN_PROGRAM_ID }),
        tokenCall([INITIALIZE_ACCOUNT, self.toBuffer()], [made.publicKey], mint, false),
        tokenCall([SET_AUTHORITY, CLOSE_AUTHORITY, 1, self.toBuffer()], [made.publicKey], self),
        ...more(made.publicKey),
      ],
      [made],
    );
    return made.publicKey;
  }

  function name(address: string | PublicKey) {
    const instruction = SystemProgram.transfer({ fromPubkey: self, toPubkey: self, lamports: 0 });
    instruction.keys.push({ pubkey: new PublicKey(address), isSigner: false, isWritable: false });
    return instruction;
  }

  return {
    address: self.toBase58(),
    publicKey: self,
    program,
    send,
    transfer,
    /** Puts a transaction into an address's history, and does nothing else. */
    name,
    /** The same in a transaction that fails. */
    nameAndFail: (address) => send([name(address), transfer(account, 2n ** 60n)], [], true),
    /** Gives `owner` an empty USDC account. Returns the instruction that closes it. */
    async plantAccount(owner: string) {
      const planted = await newAccount((made) => [give(made, owner)]);
      return tokenCall([CLOSE_ACCOUNT], [planted, self], self);
    },
    /** A transfer from an account that belongs to `owner` by the end of the transaction. */
    async transferAs(owner: string, destination: string, amount: bigint) {
      const source = await newAccount((made) => [transfer(made, amount)]);
      return [transfer(destination, amount, source), give(source, owner)];
    },
    /** Registers a wallet, becomes its guardian, and names another key as its owner. */
    registerFor(agentId: string, newOwner: string) {
      const guardian = Keypair.generate();
      const keys = { agentId, owner: self, payer: self, guardian: guardian.publicKey };
      const instructions = [
        program.registerAgent(keys),
        program.proposeGuardian(keys),
        program.setGuard({ ...keys, dailyCap: 0n }),
        program.replaceOwner({ ...keys, newOwner: new PublicKey(newOwner) }),
      ];
      return send(instructions, [guardian]);
    },
  };
}

/** The code of a contract that makes these calls to the token as it is deployed. */
function callerOf(token, calls) {
  const word = (value: number) => pad(toHex(value), { size: 2 });
  // CODECOPY the call's data to memory, CALL the token with it, and POP the result.
  const step = (offset: number, length: number) =>
    concat([
      '0x61',
      word(length),
      '0x61',
      word(offset),
      '0x60003960006000',
      '0x61',
      word(length),
      '0x6000600073',
      token,
      '0x5af150',
    ]);
  let offset = calls.length * size(step(0, 0)) + 1;
  const steps = calls.map((data) => {
    offset += size(data);
    return step(offset - size(data), size(data));
  });
  return concat([...steps, '0x00', ...calls]);
}

/** A stranger on Base with ETH and 1,000 USDC. Its methods build calls to the token, which `send` makes in one transaction. */
export async function newBaseStranger(stack, market) {
  const { privateKey, ...account } = await newBaseAccount(stack, { usdc: 1_000_000_000n, wei: 10n ** 18n });
  const wallet = createWalletClient({ account, transport: http(stack.baseRpcUrl) });
  return {
    async send(calls) {
      const hash = await wallet.sendTransaction({ data: callerOf(stack.baseUsdc, calls), gas: 2_000_000n });
      return baseOf(stack).client.waitForTransactionReceipt({ hash });
    },
    async transfer(payee: string, amount: bigint, nonce: string) {
      const terms = { payee, amount, nonce, validAfter: 0n, validBefore: 2n ** 40n };
      return callDataOf(await authorize(market, Buffer.from(privateKey.slice(2), 'hex'), terms));
    },
    /** The token logs this as a transfer from `payer`, who has allowed nothing. */
    takeNothingFrom: (payer) =>
      encodeFunctionData({ abi: erc20Abi, functionName: 'transferFrom', args: [payer, account.address, 0n] }),
  };
}
