import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  Keypair,
  LAMPORTS_PER_SOL,
  type PublicKey,
  Transaction,
  type TransactionInstruction,
} from '@solana/web3.js';
import { runPurser } from '../support/cli.js';
import {
  bufferAddress,
  connect,
  deployNode,
  PROGRAM_ARTIFACT_PATH,
  readDeployed,
  runDeployment,
  signerFromSeed,
} from '../support/product/networks.js';
import { revision1ProgramPath } from '../support/programs.js';
import { eventually } from '../support/wait.js';

export const shipped = readFileSync(PROGRAM_ARTIFACT_PATH);
export const revision1 = readFileSync(revision1ProgramPath());

/** The shipped program with one of its texts replaced by another of the same length. */
export function shippedWith(text: string, replacement: string): Buffer {
  return Buffer.from(shipped.toString('latin1').replace(text, replacement), 'latin1');
}

/** The lamports on a line of the command's statement of costs. */
export function stated(stdout: string, label: string): number {
  return Math.round(Number(new RegExp(`${label} +([\\d.]+) SOL`).exec(stdout)[1]) * LAMPORTS_PER_SOL);
}

/** An operator with keypair files and SOL of their own. The command goes through `commandUrl`, all else to `rpcUrl`. */
export async function createDeployer({
  rpcUrl,
  commandUrl = rpcUrl,
  folder,
  lamports = 5 * LAMPORTS_PER_SOL,
}) {
  const connection = connect(rpcUrl);

  function newKey() {
    const keypair = Keypair.generate();
    const signer = signerFromSeed(keypair.secretKey.subarray(0, 32));
    const file = join(folder, `${signer.address}.json`);
    writeFileSync(file, JSON.stringify([...keypair.secretKey]));
    return { ...signer, keypair, file };
  }

  const landed = (signature: string) =>
    eventually(async () => (await connection.getSignatureStatuses([signature])).value[0]);
  const airdrop = async (address: PublicKey, amount: number) =>
    landed(await connection.requestAirdrop(address, amount));

  const [payer, authority, program] = [newKey(), newKey(), newKey()];
  if (lamports > 0) await airdrop(payer.publicKey, lamports);
  const env = { SOLANA_RPC_URL: commandUrl, PURSER_FEE_PAYER: payer.file };
  const buffer = await bufferAddress(payer.publicKey, program.publicKey);
  const request = { programId: program.publicKey, programKey: program, payer, authority, priorityFee: 0 };

  return {
    payer,
    authority,
    program,
    buffer,
    env,
    connection,
    airdrop,
    firstFlags: ['--program-keypair', program.file, '--authority', authority.file],
    command: (flags: string[], settings = {}) =>
      runPurser(['program', 'deploy', ...flags], { ...env, ...settings }),
    upgrade: (flags = ['--authority', authority.file]) =>
      runPurser(['program', 'deploy', '--yes', ...flags], { ...env, PURSER_PROGRAM_ID: program.address }),
    /** Deploys any code, as another release would have. */
    install: (code: Buffer, overrides = {}, onRound = (_steps) => {}) =>
      runDeployment(deployNode(connection), { ...request, code, ...overrides }, onRound),
    deployed: () => readDeployed((address) => connection.getAccountInfo(address), program.publicKey),
    balance: (address = payer.publicKey) => connection.getBalance(address),
    async send(instruction: TransactionInstruction, ...others: Keypair[]) {
      const transaction = new Transaction({
        feePayer: payer.publicKey,
        ...(await connection.getLatestBlockhash()),
      });
      transaction.add(instruction).sign(payer.keypair, ...others);
      await landed(await connection.sendRawTransaction(transaction.serialize()));
    },
  };
}
