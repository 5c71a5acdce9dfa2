import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { PublicKey, TransactionInstruction } from '@solana/web3.js';
import { USDC_MINT } from '../../src/dev/chain/addresses.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { runPurser, temporaryFolder } from '../support/cli.js';
import {
  createProgram,
  decodeWallet,
  holdsExactly,
  LOADER_ID,
  programDataAddress,
  SHIPPED_REVISION,
  watchCapabilities,
} from '../support/product/networks.js';
import { eventually } from '../support/wait.js';
import { createDeployer, revision1, shipped, shippedWith, stated } from './deployer.js';

const folder = temporaryFolder();
const chain = await startLocalChain({ port: 0, programPath: null });
const newDeployer = (options = {}) => createDeployer({ rpcUrl: chain.url, folder, ...options });
afterAll(async () => {
  await chain.close();
  rmSync(folder, { recursive: true });
});

const clientOf = ({ program }) =>
  createProgram({ programId: program.publicKey, usdcMint: new PublicKey(USDC_MINT) });
const walletOf = ({ payer }) => ({ agentId: 'agent', owner: payer.publicKey, payer: payer.publicKey });

async function doctorOn({ env, program }) {
  const settings = {
    ...env,
    PURSER_PROGRAM_ID: program.address,
    PURSER_USDC_MINT: USDC_MINT,
    // There is no Temporal here. A file that is not TOML fails its check at once.
    TEMPORAL_CONFIG_FILE: resolve('package.json'),
  };
  const { stdout } = await runPurser(['doctor'], settings);
  return stdout.slice(stdout.search(/^\w+ +Program/m), stdout.search(/^\w+ +Books/m));
}

async function expectRefusal(deployer, run: () => Promise<{ code: number; stderr: string }>, cause: RegExp) {
  const before = await deployer.balance();
  expect(await run()).toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
  expect(await deployer.balance()).toBe(before);
}

test('a first deployment costs what it states, runs, and is not repeated', async () => {
  const deployer = await newDeployer();
  const before = await deployer.balance();
  const { code, stdout, stderr } = await deployer.command([...deployer.firstFlags, '--yes']);

  expect([code, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/Rent that stays.*Writing: \d+ part.*Verified/s);
  expect(stdout).not.toContain('Warning');
  expect(stdout.endsWith(`\nPURSER_PROGRAM_ID=${deployer.program.address}\n`)).toBe(true);
  const after = await deployer.balance();
  expect(before - after).toBe(stated(stdout, 'Rent that stays') + stated(stdout, 'Fees'));
  const deployed = await deployer.deployed();
  expect([deployed.code.equals(shipped), deployed.authority]).toEqual([true, deployer.authority.publicKey]);

  expect(await deployer.command(deployer.firstFlags)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('already the shipped one'),
  });
  expect(await deployer.balance()).toBe(after);
  await deployer.send(clientOf(deployer).registerAgent(walletOf(deployer)));
  expect(await doctorOn(deployer)).toMatch(
    new RegExp(`^ok .*the same bytes.*${deployer.authority.address}\n$`),
  );
});

test('an upgrade of revision 1 makes room, costs what it states, keeps the wallets and needs no restart', async () => {
  const deployer = await newDeployer();
  const client = clientOf(deployer);
  await deployer.install(revision1);
  await deployer.send(client.registerAgent(walletOf(deployer)));
  const account = (address) => deployer.connection.getAccountInfo(address);
  const { supports } = watchCapabilities(account, client.programId, 50);
  expect(await supports('withdraw_to')).toBe(false);
  expect(await doctorOn(deployer)).toMatch(/revision 1, older.*\nwarn .*withdraw_to.*purser program deploy/);

  const before = await deployer.balance();
  const { code, stdout } = await deployer.upgrade();

  expect([code, holdsExactly(await deployer.deployed(), shipped)]).toEqual([0, true]);
  expect(stated(stdout, 'Rent that comes back')).toBeGreaterThan(stated(stdout, 'Rent that stays'));
  expect(before - (await deployer.balance())).toBe(
    stated(stdout, 'Rent that stays') + stated(stdout, 'Fees'),
  );
  await eventually(() => supports('withdraw_to'));
  await deployer.send(client.deactivateAgent({ ...walletOf(deployer), version: 1n }));
  expect(decodeWallet((await account(client.addresses.wallet('agent'))).data).isActive).toBe(false);
});

test('another build of the same revision is named by doctor and replaced, with a warning about a hot authority', async () => {
  const deployer = await newDeployer();
  await deployer.install(shippedWith('The wallet is frozen', 'The wallet is FROZEN'), {
    authority: deployer.payer,
  });
  expect(await doctorOn(deployer)).toMatch(/another build.*\nwarn .*can replace the program/);

  const { stdout } = await deployer.upgrade([]);
  expect(stdout).toMatch(/Warning: .*can replace the program/);
  expect([stated(stdout, 'Rent that stays'), holdsExactly(await deployer.deployed(), shipped)]).toEqual([
    0,
    true,
  ]);
});

test('too little SOL is refused with the amount to send, and exactly that amount is enough', async () => {
  const deployer = await newDeployer({ lamports: 0 });
  const flags = [...deployer.firstFlags, '--yes'];
  const { code, stderr } = await deployer.command(flags);
  expect([code, stderr]).toEqual([1, expect.stringContaining(deployer.payer.address)]);

  await deployer.airdrop(deployer.payer.publicKey, stated(stderr, 'Send at least') - 1);
  await expectRefusal(deployer, () => deployer.command(flags), /Send at least 0.000000001 SOL/);
  await deployer.airdrop(deployer.payer.publicKey, 1);
  expect(await deployer.command(flags)).toMatchObject({ code: 0 });
});

test('without --yes it asks on a terminal, and refuses where there is none', async () => {
  const deployer = await newDeployer();
  await expectRefusal(deployer, () => deployer.command(deployer.firstFlags), /no terminal.*--yes/);

  async function reply(text: string) {
    const command = [
      process.execPath,
      resolve('dist/cli/main.js'),
      'program',
      'deploy',
      ...deployer.firstFlags,
    ];
    const env = { ...deployer.env, PATH: process.env.PATH };
    // `script` gives the command a terminal.
    const child = spawn('script', ['-qec', command.map((word) => `'${word}'`).join(' '), '/dev/null'], {
      env,
      cwd: folder,
    });
    let output = '';
    child.stdout.on('data', (chunk) => {
      output += chunk;
    });
    const closed = once(child, 'close');
    await eventually(() => /Needed now.*\[y\/N\]/s.test(output));
    child.stdin.write(text);
    return { code: (await closed)[0], stderr: output };
  }
  await expectRefusal(deployer, () => reply('\n'), /Cancelled/);
  expect((await reply('y\n')).code).toBe(0);
  expect(holdsExactly(await deployer.deployed(), shipped)).toBe(true);
});

test('an upgrade is refused under the wrong authority, and once the program is immutable', async () => {
  const deployer = await newDeployer();
  const { authority, program } = deployer;
  await deployer.install(revision1);
  await expectRefusal(
    deployer,
    () => deployer.upgrade([]),
    new RegExp(`authority ${authority.address}.*--authority`),
  );

  const SET_AUTHORITY = Buffer.of(4, 0, 0, 0);
  const keys = [
    { pubkey: programDataAddress(program.publicKey), isSigner: false, isWritable: true },
    { pubkey: authority.publicKey, isSigner: true, isWritable: false },
  ];
  await deployer.send(
    new TransactionInstruction({ programId: LOADER_ID, keys, data: SET_AUTHORITY }),
    authority.keypair,
  );
  await expectRefusal(deployer, deployer.upgrade, /immutable/);
  expect(await doctorOn(deployer)).toMatch(/no upgrade authority.*cannot be upgraded/s);
});

test('a newer revision is not downgraded', async () => {
  const deployer = await newDeployer();
  await deployer.install(
    shippedWith(`program revision ${SHIPPED_REVISION}.`, `program revision ${SHIPPED_REVISION + 1}.`),
  );
  await expectRefusal(deployer, deployer.upgrade, /newer than this Purser/);
  expect(await doctorOn(deployer)).toMatch(/^ok .*newer than the shipped/);
});

test("the authority's other program is not overwritten", async () => {
  const deployer = await newDeployer();
  await deployer.install(
    Buffer.from(revision1.toString('latin1').replace('SequenceAlreadyUsed', 'SomeoneElsesMessage'), 'latin1'),
  );
  await expectRefusal(deployer, deployer.upgrade, /is not Purser/);
  expect(await doctorOn(deployer)).toMatch(/^FAIL .*not Purser/);
});

test('a wrong address or keypair is refused with its cause', async () => {
  const deployer = await newDeployer();
  const { payer, program, command } = deployer;
  await expectRefusal(deployer, () => command(['--yes']), /--program-keypair.*PURSER_PROGRAM_ID/);
  await expectRefusal(deployer, deployer.upgrade, /names no program/);
  await expectRefusal(
    deployer,
    () => command(['--program-keypair', 'missing.json']),
    /--program-keypair.*ENOENT/,
  );
  await expectRefusal(
    deployer,
    () => command(['--yes', '--program-keypair', payer.file]),
    /must not be the fee payer/,
  );
  await deployer.airdrop(program.publicKey, 1_000_000_000);
  await expectRefusal(deployer, () => command(['--yes', ...deployer.firstFlags]), /lock its SOL/);
});
