import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Keypair, PublicKey } from '@solana/web3.js';
import { MEMO_PROGRAM } from '../../src/dev/chain/addresses.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { temporaryFolder } from '../support/cli.js';
import { deployment } from './loader.js';
import { chainClient, memo, SOL } from './local-chain-client.js';

const chain = await startLocalChain({ port: 0, programPath: null });
const { connection, funded, sign, send } = chainClient(chain.url);
afterAll(() => chain.close());

const { data: version0 } = await connection.getAccountInfo(new PublicKey(MEMO_PROGRAM));

async function deploy(code: Buffer) {
  const [payer, buffer, program] = [await funded(5 * SOL), Keypair.generate(), Keypair.generate()];
  async function run(instructions, ...signers: Keypair[]) {
    const transaction = await sign(payer, instructions);
    transaction.sign(signers);
    return send(transaction);
  }
  const steps = deployment(code, payer, buffer, program);
  await run(steps.open, buffer);
  for (const write of steps.writes) await run([write]);
  return run(steps.deploy, program);
}

test('an SBPF v0 program cannot be deployed, although one that is there still runs', async () => {
  expect((await deploy(version0)).error?.data).toMatchObject({
    err: { InstructionError: [1, 'InvalidAccountData'] },
    logs: expect.arrayContaining([expect.stringMatching(/sbpf_version .* not enabled/)]),
  });
  expect((await send(await sign(await funded(), [memo('still here')]))).error).toBeUndefined();
});

test("Purser's program can be deployed", async () => {
  expect((await deploy(readFileSync('programs/purser/purser.so'))).error).toBeUndefined();
});

test('the chain does not start on an SBPF v0 build, and says how to build another', async () => {
  const folder = temporaryFolder();
  const programPath = join(folder, 'old.so');
  writeFileSync(programPath, version0);

  await expect(startLocalChain({ port: 0, programPath })).rejects.toThrow(/old\.so.*SBPF v0.*--arch v3/);
  rmSync(folder, { recursive: true });
});
