import { readFileSync } from 'node:fs';
import { PublicKey } from '@solana/web3.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import {
  connect,
  DEFAULT_PROGRAM_ID,
  idl,
  MEMO_PROGRAM_ID,
  PROGRAM_ARTIFACT_PATH,
  readDeployed,
  revisionOf,
  revisionThatAdded,
  SHIPPED_REVISION,
  watchCapabilities,
} from '../support/product/networks.js';
import { revision1ProgramPath } from '../support/programs.js';
import { Ledger } from './ledger.js';
import { createScene } from './scene.js';

const [current, old] = await Promise.all([
  startLocalChain({ port: 0 }),
  startLocalChain({ port: 0, programPath: revision1ProgramPath() }),
]);
afterAll(() => Promise.all([current.close(), old.close()]));

function readerOf({ url }) {
  const connection = connect(url);
  const reader = {
    reads: 0,
    account(address: PublicKey) {
      reader.reads++;
      return connection.getAccountInfo(address);
    },
  };
  return reader;
}

test('the shipped program is SBPF v3 and carries the last revision of the table', () => {
  const file = readFileSync(PROGRAM_ARTIFACT_PATH);
  const ELF_FLAGS_OFFSET = 48;
  expect([file.readUInt32LE(ELF_FLAGS_OFFSET), revisionOf(file)]).toEqual([3, SHIPPED_REVISION]);
});

test.each(idl.instructions)("the table says whether release 1.0.0's program has $name", ({ name }) => {
  const ledger = new Ledger(DEFAULT_PROGRAM_ID, revision1ProgramPath());
  const { instructions } = createScene(ledger);
  ledger.advance(1);
  expect(ledger.send(instructions[name]).error).toBe(
    revisionThatAdded(name) === 1 ? null : 'InvalidInstruction',
  );
});

test('the shipped revision is read once, and then never again', async () => {
  const reader = readerOf(current);
  const { supports, programRevision } = watchCapabilities(reader.account, DEFAULT_PROGRAM_ID, 0);
  expect(await supports('withdraw_to')).toBe(true);

  reader.reads = 0;
  expect([await supports('settle_payment_to'), await programRevision()]).toEqual([true, SHIPPED_REVISION]);
  expect(reader.reads).toBe(0);
});

test('an old program supports what it was released with, and is not read again at each question', async () => {
  const reader = readerOf(old);
  const { supports, programRevision } = watchCapabilities(reader.account, DEFAULT_PROGRAM_ID, 600_000);
  expect(await programRevision()).toBe(1);

  reader.reads = 0;
  expect([await supports('settle_payment'), await supports('settle_payment_to')]).toEqual([true, false]);
  expect(reader.reads).toBe(0);
});

test("another's program, under a loader that cannot upgrade, has code but no revision", async () => {
  const { account } = readerOf(current);
  const memo = await readDeployed(account, MEMO_PROGRAM_ID);

  expect(memo).toMatchObject({ revision: null, authority: null });
  expect(memo.code.toString('latin1', 1, 4)).toBe('ELF');
  expect(await readDeployed(account, PublicKey.unique())).toBeNull();
});
