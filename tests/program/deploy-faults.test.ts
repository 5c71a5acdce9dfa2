import { rmSync } from 'node:fs';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { spawnPurser, temporaryFolder } from '../support/cli.js';
import { holdsExactly } from '../support/product/networks.js';
import { startRpcProxy } from '../support/rpc-proxy.js';
import { createDeployer, revision1, shipped, stated } from './deployer.js';

const folder = temporaryFolder();
const chain = await startLocalChain({ port: 0, programPath: null });
const proxy = await startRpcProxy(chain.url);
const newDeployer = () => createDeployer({ rpcUrl: chain.url, commandUrl: proxy.url, folder });
afterEach(() => proxy.reset());
afterAll(async () => {
  await proxy.close();
  await chain.close();
  rmSync(folder, { recursive: true });
});

/**
 * Lets so many transactions through, and kills the command as it sends the next. Its last requests can arrive after
 * it has ended, so it has a proxy of its own, where they count against no later run.
 */
async function killedAfter(sends: number, deployer, flags = deployer.firstFlags) {
  const own = await startRpcProxy(chain.url);
  const run = spawnPurser(['program', 'deploy', '--yes', ...flags], {
    ...deployer.env,
    SOLANA_RPC_URL: own.url,
  });
  let left = sends;
  own.set({
    onRequest({ method }) {
      if (method !== 'sendTransaction' || left-- > 0) return;
      run.child.kill('SIGKILL');
      return 'drop';
    },
  });
  expect(await run.exited.finally(own.close)).toBeNull();
  return run.seen.stdout;
}

const statedTotal = (stdout: string) => stated(stdout, 'Rent that stays') + stated(stdout, 'Fees');

async function expectFinished(deployer) {
  expect(holdsExactly(await deployer.deployed(), shipped)).toBe(true);
  expect(await deployer.balance(deployer.buffer)).toBe(0);
}

test.each(['deployment', 'upgrade'])(
  'a killed %s resumes, and costs in all what was first stated',
  async (kind) => {
    const deployer = await newDeployer();
    if (kind === 'upgrade') await deployer.install(revision1);
    const before = await deployer.balance();
    const first = await killedAfter(1, deployer);
    await killedAfter(40, deployer);

    const { code, stdout } = await deployer.command(['--yes', ...deployer.firstFlags]);
    expect([code, stdout]).toEqual([0, expect.stringContaining('Already paid')]);
    expect(before - (await deployer.balance())).toBe(statedTotal(first));
    await expectFinished(deployer);
  },
);

test('drops, lost replies and 429s change nothing about the cost', async () => {
  const deployer = await newDeployer();
  const before = await deployer.balance();
  proxy.set({ dropTransactions: 0.1, loseReplies: 0.1, rateLimit: 0.15 });
  const { code, stdout } = await deployer.command(['--yes', ...deployer.firstFlags]);

  expect([code, Math.min(...Object.values(proxy.struck)) > 0]).toEqual([0, true]);
  expect(before - (await deployer.balance())).toBe(statedTotal(stdout));
  await expectFinished(deployer);
});

test('a cluster that drops everything ends the command with advice, and a later run finishes', async () => {
  const deployer = await newDeployer();
  const flags = ['--yes', ...deployer.firstFlags];
  proxy.set({
    onRequest({ method }) {
      if (method !== 'sendTransaction') return;
      chain.advanceBlocks(200);
      return 'drop';
    },
  });
  expect(await deployer.command(flags)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/keeps dropping.*same command/s),
  });

  proxy.reset();
  expect((await deployer.command(flags)).code).toBe(0);
});

test('the unfinished buffer of another release is closed, and its SOL is not lost', async () => {
  const deployer = await newDeployer();
  const interrupted = deployer.install(revision1, {}, ([{ kind }]) => {
    if (kind === 'deploy') throw new Error('interrupted');
  });
  await expect(interrupted).rejects.toThrow('interrupted');
  const before = (await deployer.balance()) + (await deployer.balance(deployer.buffer));

  const { stdout } = await deployer.command(['--yes', ...deployer.firstFlags]);
  expect(before - (await deployer.balance())).toBe(statedTotal(stdout));
  await expectFinished(deployer);
});

test('a resumed run may add --authority, but not forget it', async () => {
  const deployer = await newDeployer();
  const withoutAuthority = ['--program-keypair', deployer.program.file];
  await killedAfter(1, deployer, withoutAuthority);
  await killedAfter(2, deployer);

  const forgotten = await deployer.command(['--yes', ...withoutAuthority]);
  expect(forgotten).toMatchObject({ code: 1, stderr: expect.stringContaining(deployer.authority.address) });
  await deployer.command(['--yes', ...deployer.firstFlags]);
  await expectFinished(deployer);
});

test("SOL that a stranger sends to the buffer's or the program's address stops nothing", async () => {
  const deployer = await newDeployer();
  await deployer.airdrop(deployer.buffer, 1_000_000);
  await killedAfter(1, deployer);
  await deployer.airdrop(deployer.program.publicKey, 1_000_000);

  await deployer.command(['--yes', ...deployer.firstFlags]);
  await expectFinished(deployer);
});

test("when the cluster refuses the program itself, the buffer's SOL comes back", async () => {
  const deployer = await newDeployer();
  const before = await deployer.balance();

  await expect(deployer.install(shipped.subarray(0, 5000))).rejects.toThrow(/refused the program.*is back/s);
  expect(await deployer.balance(deployer.buffer)).toBe(0);
  expect(before - (await deployer.balance())).toBeLessThan(100_000);
});
