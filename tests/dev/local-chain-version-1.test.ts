import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import fc from 'fast-check';
import { USDC_MINT } from '../../src/dev/chain/addresses.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { temporaryFolder } from '../support/cli.js';
import { signerFromSeed } from '../support/product/networks.js';
import { depositInVersion1, ROOMY_CONFIG, signVersion1 } from '../support/version-1.js';
import { chainClient, memo, newAddress, SOL, usdcAccount } from './local-chain-client.js';

const chain = await startLocalChain({ port: 0, programPath: null });
const { connection, rpc } = chainClient(chain.url);
afterAll(() => chain.close());

const payer = signerFromSeed(randomBytes(32));
await connection.requestAirdrop(payer.publicKey, SOL);

const sign = async (text: string, config?: object) =>
  signVersion1([payer], [memo(text)], (await connection.getLatestBlockhash()).blockhash, config);
const send = (wire: Buffer) => rpc('sendTransaction', wire.toString('base64'), { encoding: 'base64' });

test('a version 1 transfer lands, and reads back with its config after a restart', async () => {
  const [dataDir, owner] = [temporaryFolder(), newAddress()];
  const first = await startLocalChain({ dataDir, port: 0, programPath: null });
  const signature = await depositInVersion1({ rpcUrl: first.url, usdcMint: USDC_MINT }, owner.toBase58(), 7n);
  await first.close();
  const second = await startLocalChain({ dataDir, port: 0, programPath: null });
  try {
    const client = chainClient(second.url);
    const settings = { maxSupportedTransactionVersion: 1 };

    expect((await client.connection.getTokenAccountBalance(usdcAccount(owner))).value.amount).toBe('7');
    expect(await client.connection.getTransaction(signature, settings)).toMatchObject({
      version: 1,
      meta: { err: null, fee: 6000 },
      transaction: { signatures: [signature] },
    });
    const { result } = await client.rpc('getTransaction', signature, { ...settings, encoding: 'jsonParsed' });
    const config = { ...ROOMY_CONFIG, priorityFee: 1000, heapSize: null };
    expect(result.transaction.message.transactionConfig).toEqual(config);
    expect(result.transaction.message).not.toHaveProperty('addressTableLookups');
  } finally {
    await second.close();
    rmSync(dataDir, { recursive: true });
  }
});

test.each([{}, { maxSupportedTransactionVersion: 0 }])(
  'a client that asks with %j is refused',
  async (config) => {
    const { result: signature } = await send(await sign(JSON.stringify(config)));

    expect((await rpc('getTransaction', signature, config)).error).toMatchObject({
      code: -32015,
      message: expect.stringContaining('"maxSupportedTransactionVersion": 1'),
    });
  },
);

test('its fee is quoted from its config', async () => {
  const wire = await sign('fee', { ...ROOMY_CONFIG, priorityFeeLamports: 77n });

  expect((await rpc('getFeeForMessage', wire.subarray(0, -64).toString('base64'))).result.value).toBe(5077);
});

test('it may have 4,096 bytes and no more', async () => {
  const room = 4096 - (await sign('')).length;

  expect((await send(await sign('x'.repeat(room)))).error).toBeUndefined();
  expect((await send(await sign('x'.repeat(room + 1)))).error?.message).toMatch(/too large: 4097 bytes/);
});

test('a limit that it leaves out is zero', async () => {
  const { error } = await send(await sign('no limits', {}));

  expect(error?.data.err).toBe('MaxLoadedAccountsDataSizeExceeded');
});

test('a forged signature and a heap size out of step are refused', async () => {
  expect((await send((await sign('forged')).fill(7, 130, 140))).error).toBeDefined();
  expect((await send(await sign('heap', { ...ROOMY_CONFIG, heapSize: 40_000 }))).error?.code).toBe(-32602);
});

test('damaged bytes get a verdict or a refusal, never an internal error', async () => {
  const bytes = await sign('x', { ...ROOMY_CONFIG, priorityFeeLamports: 1n, heapSize: 65_536 });
  const edits = fc.array(fc.tuple(fc.nat(bytes.length - 65), fc.nat(255)), { minLength: 1, maxLength: 3 });

  const property = fc.asyncProperty(edits, async (changes) => {
    const damaged = Buffer.from(bytes);
    for (const [index, value] of changes) damaged[index] = value;
    const config = { encoding: 'base64', replaceRecentBlockhash: true };
    const { error } = await rpc('simulateTransaction', damaged.toString('base64'), config);
    expect([undefined, -32602]).toContain(error?.code);
  });
  await fc.assert(property, { seed: 8, numRuns: 200 });
});
