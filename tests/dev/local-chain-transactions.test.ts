import {
  AddressLookupTableProgram,
  ComputeBudgetProgram,
  Keypair,
  TransactionMessage,
  VersionedTransaction,
} from '@solana/web3.js';
import fc from 'fast-check';
import { USDC_MINT } from '../../src/dev/chain/addresses.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import {
  base64,
  chainClient,
  memo,
  newAddress,
  SOL,
  transfer,
  transferUsdc,
  usdcAccount,
} from './local-chain-client.js';

const chain = await startLocalChain({ port: 0, programPath: null });
const { connection, rpc, funded, sign, send, status } = chainClient(chain.url);
afterAll(() => chain.close());

describe('sending', () => {
  test.each(['legacy', 0] as const)(
    'a %s transaction lands at once and pays the quoted fee',
    async (version) => {
      const [payer, payee] = [await funded(), newAddress()];
      const budget = [
        ComputeBudgetProgram.setComputeUnitLimit({ units: 10_000 }),
        ComputeBudgetProgram.setComputeUnitPrice({ microLamports: 150_001 }),
      ];
      const transaction = await sign(payer, [...budget, transfer(payer, payee, SOL / 2)], version);

      const signature = await connection.sendTransaction(transaction);

      expect(await status(signature)).toMatchObject({ err: null, confirmationStatus: 'finalized' });
      expect((await connection.getFeeForMessage(transaction.message)).value).toBe(6501);
      expect(await connection.getBalance(payee)).toBe(SOL / 2);
      expect(await connection.getBalance(payer.publicKey)).toBe(SOL / 2 - 6501);
    },
  );

  test('a failed preflight gives the error and the logs, costs nothing, and may be sent again', async () => {
    const payer = await funded();
    const transaction = await sign(payer, [transfer(payer, newAddress(), 2 * SOL)]);

    expect((await send(transaction)).error).toMatchObject({
      code: -32002,
      message: 'Transaction simulation failed: Error processing Instruction 0: custom program error: 0x1',
      data: {
        err: { InstructionError: [0, { Custom: 1 }] },
        logs: expect.arrayContaining([expect.stringContaining('insufficient lamports')]),
      },
    });
    expect(await connection.getBalance(payer.publicKey)).toBe(SOL);

    await connection.requestAirdrop(payer.publicKey, 2 * SOL);
    expect((await send(transaction)).error).toBeUndefined();
  });

  test('each kind of refusal has the shape that a node gives it', async () => {
    const payer = await funded();
    const errorOf = async (...args: Parameters<typeof sign>) =>
      (await send(await sign(...args))).error?.data.err;
    const limit = ComputeBudgetProgram.setComputeUnitLimit({ units: 10_000 });

    expect(await errorOf(Keypair.generate(), [memo('a')])).toBe('AccountNotFound');
    expect((await send(await sign(payer, [limit, limit]))).error).toEqual({
      code: -32602,
      message: expect.stringContaining('duplicate instruction (1)'),
    });
    expect(await errorOf(payer, [transfer(payer, newAddress(), 1)])).toEqual({
      InsufficientFundsForRent: { account_index: 1 },
    });
    expect(await errorOf(payer, [transferUsdc(payer, newAddress(), 1n)])).toEqual({
      InstructionError: [0, 'InvalidAccountData'],
    });
  });

  test('without preflight, a failing transaction lands once with its error and pays its fee', async () => {
    const [payer, payee] = [await funded(), newAddress()];
    const transaction = await sign(payer, [transfer(payer, payee, SOL / 2), transfer(payer, payee, SOL)]);

    const { result } = await send(transaction, { skipPreflight: true });
    await send(transaction, { skipPreflight: true });

    expect((await status(result))?.err).toEqual({ InstructionError: [1, { Custom: 1 }] });
    expect(await connection.getBalance(payer.publicKey)).toBe(SOL - 5000);
    expect(await connection.getBalance(payee)).toBe(0);
  });

  test('without preflight, an expired, unpayable or forged transaction is acknowledged and dropped', async () => {
    const payer = await funded();
    const expired = await sign(payer, [memo('late')]);
    chain.advanceBlocks(151);
    const forged = await sign(payer, [memo('forged')]);
    forged.signatures[0]?.fill(7, 0, 8);

    for (const transaction of [expired, forged, await sign(Keypair.generate(), [memo('poor')])]) {
      const { result } = await send(transaction, { skipPreflight: true });
      expect(await status(result)).toBeNull();
    }
    expect(await connection.getBalance(payer.publicKey)).toBe(SOL);
    expect((await send(forged)).error).toMatchObject({ code: -32002, data: { err: 'SignatureFailure' } });
  });

  test('without preflight, a transaction whose program does not exist lands and pays its fee', async () => {
    const payer = await funded();
    const transaction = await sign(payer, [{ programId: newAddress(), keys: [], data: Buffer.of() }]);

    const { result } = await send(transaction, { skipPreflight: true });

    expect((await status(result))?.err).toBe('ProgramAccountNotFound');
    expect(await connection.getBalance(payer.publicKey)).toBe(SOL - 5000);
  });

  test('a blockhash in its last blocks fails preflight, and still lands without it', async () => {
    const transaction = await sign(await funded(), [memo('just in time')]);
    chain.advanceBlocks(145);

    expect((await send(transaction)).error?.data.err).toBe('BlockhashNotFound');
    const { result } = await send(transaction, { skipPreflight: true });
    expect(await status(result)).toMatchObject({ err: null });
  });

  test('of five copies sent together one lands and the rest are already processed', async () => {
    const payer = await funded();
    const transaction = await sign(payer, [memo('once')]);

    const replies = await Promise.all(Array.from({ length: 5 }, () => send(transaction)));

    expect(replies.flatMap(({ error }) => error?.data.err ?? [])).toEqual(Array(4).fill('AlreadyProcessed'));
    expect(await connection.getBalance(payer.publicKey)).toBe(SOL - 5000);
  });

  test('a blockhash works until 150 blocks have passed', async () => {
    const payer = await funded();
    const [early, late] = [await sign(payer, [memo('early')]), await sign(payer, [memo('late')])];

    chain.advanceBlocks(130);
    expect((await send(early)).error).toBeUndefined();
    chain.advanceBlocks(21);
    expect((await send(late)).error?.data.err).toBe('BlockhashNotFound');
    expect((await connection.isBlockhashValid(late.message.recentBlockhash)).value).toBe(false);
    expect((await connection.getFeeForMessage(late.message)).value).toBeNull();
  });

  test('a transaction can take its accounts from a lookup table', async () => {
    const [payer, payee] = [await funded(), newAddress()];
    const roles = { authority: payer.publicKey, payer: payer.publicKey };
    const recentSlot = await connection.getSlot();
    const [create, lookupTable] = AddressLookupTableProgram.createLookupTable({ ...roles, recentSlot });
    const extend = AddressLookupTableProgram.extendLookupTable({ ...roles, lookupTable, addresses: [payee] });
    await connection.sendTransaction(await sign(payer, [create, extend]));
    chain.advanceBlocks(1);

    const table = (await connection.getAddressLookupTable(lookupTable)).value;
    const message = new TransactionMessage({
      payerKey: payer.publicKey,
      recentBlockhash: (await connection.getLatestBlockhash()).blockhash,
      instructions: [transfer(payer, payee, SOL / 2)],
    });
    const transaction = new VersionedTransaction(message.compileToV0Message(table ? [table] : []));
    transaction.sign([payer]);
    const signature = await connection.sendTransaction(transaction);

    const landed = await connection.getTransaction(signature, { maxSupportedTransactionVersion: 0 });
    expect(landed?.meta?.loadedAddresses).toEqual({ writable: [payee], readonly: [] });
    expect(await connection.getSignaturesForAddress(payee)).toMatchObject([{ signature }]);
  });

  test('a transaction of 1,232 bytes is taken and one of 1,233 is not', async () => {
    const payer = await funded();
    const padded = { ...transfer(payer, payer.publicKey, 1), data: Buffer.alloc(1060) };
    transfer(payer, payer.publicKey, 1).data.copy(padded.data);
    const bytes = (await sign(payer, [padded])).serialize();
    const sendBytes = (wire: Uint8Array) =>
      rpc('sendTransaction', Buffer.from(wire).toString('base64'), { encoding: 'base64' });

    expect(bytes).toHaveLength(1232);
    expect((await sendBytes(Buffer.concat([bytes, Buffer.of(0)]))).error).toMatchObject({ code: -32602 });
    expect((await sendBytes(bytes)).error).toBeUndefined();
  });

  test('damaged bytes get a verdict or a refusal, never an internal error', async () => {
    const payer = await funded();
    const bytes = (await sign(payer, [transfer(payer, newAddress(), SOL / 2), memo('x')], 0)).serialize();
    const edits = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 6 });
    const kept = fc.oneof(fc.constant(bytes.length), fc.constant(bytes.length), fc.nat(bytes.length));

    const property = fc.asyncProperty(edits, kept, async (changes, length) => {
      const damaged = Buffer.from(bytes);
      for (const [index, value] of changes) damaged[index] = value;
      const config = { encoding: 'base64', replaceRecentBlockhash: true, innerInstructions: true };
      const { error } = await rpc('simulateTransaction', damaged.toString('base64', 0, length), config);
      expect([undefined, -32602]).toContain(error?.code);
    });
    await fc.assert(property, { seed: 8, numRuns: 200 });
  });
});

describe('simulating', () => {
  test('a simulation shows the accounts it would leave and changes none', async () => {
    const [payer, payee] = [await funded(), newAddress()];
    const transaction = await sign(payer, [transfer(payer, payee, SOL / 2)]);
    transaction.signatures[0]?.fill(0);
    chain.advanceBlocks(151);

    const accounts = { encoding: 'base64' as const, addresses: [payee.toBase58()] };
    const { value } = await connection.simulateTransaction(transaction, {
      replaceRecentBlockhash: true,
      accounts,
    });

    expect(value).toMatchObject({ err: null, unitsConsumed: 150, accounts: [{ lamports: SOL / 2 }] });
    expect(await connection.getBalance(payee)).toBe(0);
    expect((await connection.simulateTransaction(transaction)).value.err).toBe('BlockhashNotFound');
    const verified = await rpc('simulateTransaction', base64(transaction), {
      encoding: 'base64',
      sigVerify: true,
    });
    expect(verified.result.value.err).toBe('SignatureFailure');
  });
});

describe('history', () => {
  test('a token transfer reads back parsed, with its balances, logs, fee and bytes', async () => {
    const [payer, payee] = [await funded(), newAddress()];
    await mintUsdc(chain.url, payer.publicKey.toBase58(), 5_000_000n);
    await mintUsdc(chain.url, payee.toBase58(), 0n);
    const transaction = await sign(payer, [transferUsdc(payer, payee, 4_020_000n), memo('₹ ñ')], 0);
    const signature = await connection.sendTransaction(transaction);

    const landed = await connection.getParsedTransaction(signature, { maxSupportedTransactionVersion: 0 });

    const info = { destination: usdcAccount(payee).toBase58(), tokenAmount: { uiAmountString: '4.02' } };
    expect(landed?.transaction.message.instructions).toMatchObject([
      { program: 'spl-token', parsed: { type: 'transferChecked', info } },
      { program: 'spl-memo', parsed: '₹ ñ' },
    ]);
    const ofPayee = ({ owner }: { owner?: string }) => owner === payee.toBase58();
    expect(landed?.meta?.preTokenBalances?.find(ofPayee)?.uiTokenAmount).toMatchObject({ uiAmount: null });
    expect(landed?.meta?.postTokenBalances?.find(ofPayee)).toMatchObject({
      mint: USDC_MINT,
      uiTokenAmount: { amount: '4020000' },
    });
    expect(landed?.meta?.fee).toBe(5000);
    expect(landed?.meta?.logMessages?.at(-1)).toMatch(/^Program Memo\w+ success$/);
    expect(landed?.blockTime).toBe(await connection.getBlockTime(landed?.slot ?? 0));
    const raw = await rpc('getTransaction', signature, {
      encoding: 'base64',
      maxSupportedTransactionVersion: 0,
    });
    expect(raw.result.transaction).toEqual([base64(transaction), 'base64']);
    expect((await rpc('getTransaction', signature)).error?.code).toBe(-32015);
  });

  test('calls between programs appear as inner instructions', async () => {
    const signature = await mintUsdc(chain.url, newAddress().toBase58(), 1n);

    const [parsed] = (await connection.getParsedTransaction(signature))?.meta?.innerInstructions ?? [];
    const [compiled] = (await connection.getTransaction(signature))?.meta?.innerInstructions ?? [];

    expect(parsed?.instructions).toContainEqual(
      expect.objectContaining({
        parsed: { type: 'createAccount', info: expect.objectContaining({ space: 165 }) },
      }),
    );
    expect(compiled?.instructions).toHaveLength(parsed?.instructions.length ?? -1);
  });

  test("an address's signatures page from the newest, between exclusive bounds", async () => {
    const payer = await funded();
    const sent = [];
    for (const text of ['a', 'b', 'c', 'd', 'é'])
      sent.push((await send(await sign(payer, [memo(text)]))).result);
    const memos = async (page: object) =>
      (await connection.getSignaturesForAddress(payer.publicKey, page)).map((entry) => entry.memo);

    expect(await memos({ limit: 2 })).toEqual(['[2] é', '[1] d']);
    expect(await memos({ before: sent[1] })).toEqual(['[1] a', null]);
    expect(await memos({ before: sent[4], until: sent[1] })).toEqual(['[1] d', '[1] c']);
    expect(await memos({ until: sent[0], limit: 1 })).toEqual(['[2] é']);
    expect(await memos({ until: sent[4] })).toEqual([]);
  });

  test('an old status is found only by searching the history', async () => {
    const signature = await connection.requestAirdrop(newAddress(), SOL);
    chain.advanceBlocks(301);

    expect(await status(signature)).toBeNull();
    const searched = await connection.getSignatureStatus(signature, { searchTransactionHistory: true });
    expect(searched.value).toMatchObject({ err: null });
  });
});
