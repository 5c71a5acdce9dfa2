import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PublicKey } from '@solana/web3.js';
import { SYSTEM_PROGRAM } from '../../src/dev/chain/addresses.js';
import { JOURNAL_FORMAT } from '../../src/dev/chain/entries.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { Journal } from '../../src/dev/chain/journal.js';
import { bundledProgramId, type LocalChain, startLocalChain } from '../../src/dev/chain/local-chain.js';
import { eventually } from '../support/wait.js';
import { startInOwnProcess } from './infrastructure-owner.js';
import { chainClient, memo, newAddress, SOL, transfer, usdcAccount } from './local-chain-client.js';

const scratch = mkdtempSync(join(tmpdir(), 'purser chain '));
let dataDir: string;
let running: LocalChain | undefined;

async function restart(options: object = { programPath: null }) {
  await running?.close();
  running = await startLocalChain({ dataDir, port: 0, ...options });
  return { chain: running, ...chainClient(running.url) };
}

const realNow = Date.now;
function setWallClock(time: number) {
  Date.now = () => time;
}

beforeEach(() => {
  dataDir = mkdtempSync(join(scratch, 'data-'));
});
afterEach(async () => {
  Date.now = realNow;
  await running?.close();
});
afterAll(() => rmSync(scratch, { recursive: true }));

test('every airdrop acknowledged before a kill -9 is there afterwards, and none is half done', async () => {
  const options = { dataDir, port: 0, programPath: null };
  const owner = await startInOwnProcess(scratch, 'chain/local-chain.ts', 'startLocalChain', options);
  const doomed = chainClient(owner.started.url);
  const payee = newAddress();
  const acknowledged: string[] = [];
  const senders = Promise.allSettled(
    Array.from({ length: 8 }, async () => {
      for (;;) acknowledged.push((await doomed.rpc('requestAirdrop', payee, SOL)).result);
    }),
  );
  await eventually(() => acknowledged.length >= 100).finally(owner.kill);
  await senders;

  const { connection } = await restart();

  const landed = (await connection.getSignaturesForAddress(payee)).map(({ signature }) => signature);
  expect(landed).toEqual(expect.arrayContaining(acknowledged));
  expect(await connection.getBalance(payee)).toBe(landed.length * SOL);
});

test('a restart keeps tokens, emptied accounts, history, blockhashes and the guard against copies', async () => {
  const first = await restart();
  const [payer, emptied] = [await first.funded(), await first.funded()];
  await mintUsdc(first.chain.url, payer.publicKey.toBase58(), 9n);
  const sent = await first.sign(emptied, [transfer(emptied, payer.publicKey, SOL - 5000)]);
  const unsent = await first.sign(payer, [memo('later')]);
  const { result: signature } = await first.send(sent);
  const receipt = await first.rpc('getTransaction', signature);
  const genesisHash = await first.connection.getGenesisHash();

  const { connection, rpc, send } = await restart();

  expect((await connection.getTokenAccountBalance(usdcAccount(payer.publicKey))).value.amount).toBe('9');
  expect(await connection.getAccountInfo(emptied.publicKey)).toBeNull();
  expect(await rpc('getTransaction', signature)).toEqual(receipt);
  expect(await connection.getGenesisHash()).toBe(genesisHash);
  expect((await send(sent)).error?.data.err).toBe('AlreadyProcessed');
  expect((await send(unsent)).error).toBeUndefined();
});

test('slots do not go back with the system clock, while running or over a restart', async () => {
  const now = Date.now();
  const first = await restart();
  setWallClock(now + 3_600_000);
  const ahead = await first.connection.getSlot();

  setWallClock(now);
  const { connection } = await restart();
  const restarted = await connection.getSlot();
  setWallClock(now - 3_600_000);

  expect(restarted).toBeGreaterThan(ahead);
  expect(await connection.getSlot()).toBeGreaterThanOrEqual(restarted);
});

test('a torn tail is cut off, and what is written after it is kept', async () => {
  const first = await restart();
  const payer = await first.funded();
  await first.chain.close();
  appendFileSync(join(dataDir, 'journal'), '\0\0\0\n1234abcd{"kind":"transa');

  await (await restart()).connection.requestAirdrop(payer.publicKey, SOL);

  expect(await (await restart()).connection.getBalance(payer.publicKey)).toBe(2 * SOL);
});

test.each([
  ['before the tail', 'anchor', 'anchoR'],
  ['to every line', /\n/g, '\r\n'],
])('damage %s stops the start and leaves the journal as it is', async (_place, part, replacement) => {
  const first = await restart();
  await first.funded();
  await first.chain.close();
  const path = join(dataDir, 'journal');
  const damaged = readFileSync(path, 'utf8').replace(part, replacement);
  writeFileSync(path, damaged);

  await expect(restart()).rejects.toThrow(/journal is damaged at byte \d+/);
  expect(readFileSync(path, 'utf8')).toBe(damaged);
});

test('a journal of a newer format is refused', async () => {
  const journal = new Journal(dataDir);
  journal.append({ kind: 'genesis', format: JOURNAL_FORMAT + 1 });
  await journal.close();

  await expect(restart()).rejects.toThrow(`has format ${JOURNAL_FORMAT + 1}`);
});

test('a journal of format 1 keeps its slots and their times when the slot time changes', async () => {
  const start = 1_800_000_000_000;
  const journal = new Journal(dataDir);
  journal.append({ kind: 'genesis', format: 1, hash: SYSTEM_PROGRAM });
  journal.append({ kind: 'anchor', slot: 3000, wallMs: start, offsetMs: 0 });
  await journal.close();
  setWallClock(start + 40_000);
  await restart({ programPath: null, slotMs: 200 });

  setWallClock(start + 80_000);
  const { connection } = await restart();

  expect(await connection.getGenesisHash()).toBe(SYSTEM_PROGRAM);
  expect(await connection.getSlot()).toBe(3000 + 100 + 1 + 200 + 1);
  expect(await connection.getBlockTime(3050)).toBe(start / 1000 + 20);
  expect(await connection.getBlockTime(3201)).toBe(start / 1000 + 60);
});

test('the program is loaded at each start, over old data', async () => {
  const programId = new PublicKey(await bundledProgramId());
  const first = await restart();
  const payer = await first.funded();
  expect(await first.connection.getAccountInfo(programId)).toBeNull();

  const { sign, send } = await restart({});
  const { error } = await send(await sign(payer, [{ programId, keys: [], data: Buffer.alloc(0) }]));

  expect(error?.data.logs[0]).toBe(`Program ${programId} invoke [1]`);
  await expect(restart({ programPath: join(dataDir, 'journal') })).rejects.toThrow(
    /Could not load the program/,
  );
});
