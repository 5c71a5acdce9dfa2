import { PublicKey, SYSVAR_CLOCK_PUBKEY } from '@solana/web3.js';
import { TOKEN_PROGRAM, USDC_MINT } from '../../src/dev/chain/addresses.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { eventually } from '../support/wait.js';
import { chainClient, newAddress, SOL, usdcAccount } from './local-chain-client.js';

const chain = await startLocalChain({ port: 0, programPath: null });
const { connection, rpc } = chainClient(chain.url);
afterAll(() => chain.close());

const UNKNOWN_SIGNATURE = '1'.repeat(64);
const post = (body: string, type = 'application/json') =>
  fetch(chain.url, { method: 'POST', headers: { 'content-type': type }, body });

test('equal mints and airdrops made together all arrive', async () => {
  const owner = newAddress();
  const fiveTimes = (call: () => Promise<string>) => Promise.all(Array.from({ length: 5 }, call));

  await fiveTimes(() => mintUsdc(chain.url, owner.toBase58(), 2_000_000n));
  await fiveTimes(() => connection.requestAirdrop(owner, SOL));

  expect((await connection.getTokenAccountBalance(usdcAccount(owner))).value).toEqual({
    amount: '10000000',
    decimals: 6,
    uiAmount: 10,
    uiAmountString: '10',
  });
  expect(await connection.getBalance(owner)).toBe(5 * SOL);
});

test('token accounts and mints read parsed, sliced and filtered', async () => {
  const [owner, mint] = [newAddress(), new PublicKey(USDC_MINT)];
  await mintUsdc(chain.url, owner.toBase58(), 7n);
  await mintUsdc(chain.url, newAddress().toBase58(), 8n);
  const dataSlice = { offset: 64, length: 1 };
  const filters = [{ dataSize: 165 }, { memcmp: { offset: 32, bytes: owner.toBase58() } }];

  expect((await connection.getParsedAccountInfo(mint)).value?.data).toMatchObject({
    parsed: { type: 'mint', info: { decimals: 6 } },
  });
  expect((await connection.getParsedTokenAccountsByOwner(owner, { mint })).value).toMatchObject([
    { account: { data: { parsed: { info: { tokenAmount: { uiAmountString: '0.000007' } } } } } },
  ]);
  expect(
    await connection.getMultipleAccountsInfo([usdcAccount(owner), newAddress()], { dataSlice }),
  ).toMatchObject([
    { data: Buffer.of(7), lamports: await connection.getMinimumBalanceForRentExemption(165) },
    null,
  ]);
  const scan = { filters, dataSlice, withContext: true as const };
  expect((await connection.getProgramAccounts(new PublicKey(TOKEN_PROGRAM), scan)).value).toMatchObject([
    { pubkey: usdcAccount(owner), account: { data: Buffer.of(7) } },
  ]);
});

test('slots pass by themselves, and the Clock sysvar gives the slot and the time', async () => {
  const first = await connection.getSlot();
  await eventually(async () => (await connection.getSlot()) > first);
  const earliest = Date.now() / 1000 - 2;

  chain.advanceClock(3600);
  const { context, value } = await connection.getAccountInfoAndContext(SYSVAR_CLOCK_PUBKEY);

  expect(value?.data.readBigUInt64LE(0)).toBe(BigInt(context.slot));
  const time = Number(value?.data.readBigInt64LE(32)) - 3600;
  expect(time).toBeGreaterThan(earliest);
  expect(time).toBeLessThanOrEqual(Date.now() / 1000);
  const { absoluteSlot, blockHeight } = await connection.getEpochInfo();
  expect(blockHeight).toBeLessThan(absoluteSlot);
});

test("the genesis hash is no public cluster's", async () => {
  expect(await connection.getGenesisHash()).not.toMatch(/^(5eykt4UsFv8P|EtWTRABZaYq6|4uhcVJyU9pJk)/);
});

test('what does not exist reads as null, up to the largest lists a node takes', async () => {
  const absent = newAddress().toBase58();
  expect((await rpc('getMultipleAccounts', Array(100).fill(absent))).result.value).toEqual(
    Array(100).fill(null),
  );
  expect((await rpc('getSignatureStatuses', Array(256).fill(UNKNOWN_SIGNATURE))).result.value).toEqual(
    Array(256).fill(null),
  );
  expect(await rpc('getTransaction', UNKNOWN_SIGNATURE)).toEqual({ result: null });
});

test.each([
  ['getMultipleAccounts', [Array(101).fill(USDC_MINT)], -32602, /max 100/],
  ['getSignatureStatuses', [Array(257).fill(UNKNOWN_SIGNATURE)], -32602, /max 256/],
  ['getSignaturesForAddress', [USDC_MINT, { limit: 1001 }], -32602, /max 1000/],
  ['getSignaturesForAddress', [USDC_MINT, { limit: 0 }], -32602, /Invalid limit/],
  ['getSignaturesForAddress', [USDC_MINT, { commitment: 'processed' }], -32602, /below `confirmed`/],
  ['getSignaturesForAddress', [USDC_MINT, { until: UNKNOWN_SIGNATURE }], -32020, /not found/],
  ['getTransaction', [UNKNOWN_SIGNATURE, { commitment: 'processed' }], -32602, /below `confirmed`/],
  ['getProgramAccounts', [TOKEN_PROGRAM, { filters: Array(5).fill({ dataSize: 1 }) }], -32602, /max 4/],
  ['getAccountInfo', [TOKEN_PROGRAM.slice(10)], -32602, /WrongSize/],
  ['getAccountInfo', [USDC_MINT, { minContextSlot: 1e12 }], -32016, /Minimum context slot/],
  ['getTokenAccountBalance', [USDC_MINT], -32602, /not a Token account/],
  ['getTokenAccountBalance', [newAddress().toBase58()], -32602, /could not find account/],
  ['getBlockTime', [1e12], -32004, /not available/],
  ['sendTransaction', ['!', { encoding: 'base64' }], -32602, /invalid base64/],
  ['constructor', [], -32601, /Method not found/],
])('%s refuses what a node refuses (%#)', async (method, params, code, message) => {
  expect((await rpc(method, ...params)).error).toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
});

test('a batch is answered request by request', async () => {
  const batch = [
    { jsonrpc: '2.0', id: 'a', method: 'getHealth' },
    { jsonrpc: '2.0', method: 'getHealth' },
    { jsonrpc: '2.0', id: 2, method: 'getNothing' },
    { jsonrpc: '2.0' },
  ];
  expect(await (await post(JSON.stringify(batch))).json()).toMatchObject([
    { id: 'a', result: 'ok' },
    { id: 2, error: { code: -32601 } },
    { id: null, error: { code: -32600 } },
  ]);
});

test('a body that is not JSON, is too large or has another type is turned away', async () => {
  expect(await (await post('{')).json()).toMatchObject({ error: { code: -32700 } });
  expect((await post(' '.repeat(50 * 1024 + 1))).status).toBe(413);
  expect((await post('{}', 'text/plain')).status).toBe(415);
});

test("an explorer's preflight is answered, and it may read the response", async () => {
  const origin = 'https://explorer.example';
  const asked = {
    'access-control-request-method': 'POST',
    'access-control-request-headers': 'content-type,solana-client',
  };
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'getHealth' });
  const postFrom = (origin: string) =>
    fetch(chain.url, { method: 'POST', headers: { origin, 'content-type': 'application/json' }, body });

  const preflight = await fetch(chain.url, { method: 'OPTIONS', headers: { origin, ...asked } });

  expect(preflight.status).toBe(200);
  expect(Object.fromEntries(preflight.headers)).toMatchObject({
    'access-control-allow-origin': origin,
    'access-control-allow-methods': 'OPTIONS, POST',
    'access-control-allow-headers': 'content-type, solana-client',
  });
  expect((await postFrom(origin)).headers.get('access-control-allow-origin')).toBe(origin);
  expect((await postFrom('null')).status).toBe(403);
});
