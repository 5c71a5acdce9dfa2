// What a guardian does. Only naming the first guardian needs Purser's database; the rest must work when Purser is lost.

import { type Connection, PublicKey, type TransactionInstruction } from '@solana/web3.js';
import type { z } from 'zod';
import { isId } from '../../src/contracts/ids.js';
import { amount, amountOrZero, solanaAddress } from '../../src/contracts/schemas/fields.js';
import { proposeGuardian } from '../../src/networks/solana/guard/propose.js';
import { connect, withRetries } from '../../src/networks/solana/node/connection.js';
import { isAccount } from '../../src/networks/solana/program/decode.js';
import type { GuardedWallet } from '../../src/networks/solana/program/guard-instructions.js';
import {
  type AgentWallet,
  createProgram,
  createTokenAccountInstruction,
  decodeWallet,
  type Program,
  TOKEN_PROGRAM_ID,
} from '../../src/networks/solana/program/index.js';
import type { Signer } from '../../src/networks/solana/signer.js';
import { sql } from '../../src/platform/db/database.js';
import { ApiError, SetupError, Unavailable } from '../../src/platform/errors.js';
import { createLog } from '../../src/platform/log.js';
import { readWallets } from '../../src/store/wallets.js';
import { logCommand } from '../activity.js';
import { CHAIN_SETTINGS, reachChain } from '../chain.js';
import { openStore, reachDatabase, STORE_SETTINGS } from '../database.js';
import { payerFor, printUnsigned, sendAndConfirm } from '../guardian-transaction.js';
import { keypairFile, readSettings } from '../settings.js';

interface Flags {
  wallet: string;
  keypair?: string;
  nonceAccount?: string;
}

interface Target {
  connection: Connection;
  program: Program;
  account: AgentWallet;
  nonceAccount: PublicKey | undefined;
}

function flag<Value>(name: string, schema: z.ZodType<Value>, text: string): Value {
  const parsed = schema.safeParse(text);
  if (parsed.success) return parsed.data;
  throw new SetupError(`${name} ${parsed.error.issues[0]?.message}.`);
}

function keypairIn(name: string, path: string | undefined): Signer | undefined {
  return path === undefined ? undefined : flag(name, keypairFile, path);
}

async function addressOfAgent(agentId: string): Promise<PublicKey> {
  if (!process.env.DATABASE_URL)
    throw new SetupError(
      "--wallet must be the wallet's address or its id, since there is no DATABASE_URL to look a name up in.",
    );
  const db = await reachDatabase(
    readSettings(process.env, ['DATABASE_URL']).DATABASE_URL,
    createLog('error'),
  );
  const [wallet, another] = await db
    .rows<{ address: string }>(sql`select address from wallets where agent_id = ${agentId} limit 2`)
    .finally(() => db.close());
  if (!wallet || another)
    throw new SetupError(
      `${another ? 'Several organisations have an' : 'There is no'} agent "${agentId}". Give the wallet's id or address.`,
    );
  return new PublicKey(wallet.address);
}

async function findTarget({ wallet: name, keypair, nonceAccount: nonce }: Flags): Promise<Target> {
  if (nonce && keypair)
    throw new SetupError('--nonce-account is for an unsigned transaction, so leave out --keypair.');
  const nonceAccount =
    nonce === undefined ? undefined : new PublicKey(flag('--nonce-account', solanaAddress, nonce));
  const { SOLANA_RPC_URL, PURSER_PROGRAM_ID: programId } = readSettings(process.env, [
    'SOLANA_RPC_URL',
    'PURSER_PROGRAM_ID',
  ]);
  const connection = connect(SOLANA_RPC_URL);
  let address: PublicKey;
  if (isId('wal', name))
    address = createProgram({ programId, usdcMint: PublicKey.default }).addresses.wallet(name);
  else
    address = solanaAddress.safeParse(name).success ? new PublicKey(name.trim()) : await addressOfAgent(name);
  const stored = await withRetries(() => connection.getAccountInfo(address));
  if (!stored?.owner.equals(programId) || !isAccount('AgentWallet', stored.data))
    throw new SetupError(
      `The program ${programId.toBase58()} has no wallet at ${address.toBase58()}. Check --wallet, SOLANA_RPC_URL and PURSER_PROGRAM_ID.`,
    );
  const account = decodeWallet(stored.data);
  return { connection, account, nonceAccount, program: createProgram({ programId, usdcMint: account.mint }) };
}

type Build = (program: Program, wallet: GuardedWallet, payer: PublicKey) => TransactionInstruction[];

async function act(
  { connection, program, account, nonceAccount }: Target,
  guardian: PublicKey,
  [signer, ...others]: Signer[],
  build: Build,
): Promise<void> {
  const wallet = { agentId: account.agentId, guardian };
  if (!signer) return printUnsigned(connection, guardian, build(program, wallet, guardian), nonceAccount);
  if (!signer.publicKey.equals(guardian))
    throw new SetupError(
      `--keypair is the key of ${signer.address}, and the wallet's guardian is ${guardian.toBase58()}.`,
    );
  const payer = await payerFor(connection, signer);
  console.log(
    `Confirmed: ${await sendAndConfirm(connection, program, [payer, signer, ...others], build(program, wallet, payer.publicKey))}`,
  );
}

async function asGuardian(flags: Flags, build: Build): Promise<void> {
  const signer = keypairIn('--keypair', flags.keypair);
  const target = await findTarget(flags);
  const { guardian, isSet } = target.account.guard;
  if (!guardian || !isSet) throw new SetupError('The wallet has no guardian. Set one with: purser guard set');
  await act(target, guardian, signer ? [signer] : [], build);
}

async function propose({ program, account }: Target, guardian: PublicKey): Promise<void> {
  const settings = readSettings(process.env, [...STORE_SETTINGS, ...CHAIN_SETTINGS]);
  const store = await openStore(settings, createLog('error'));
  const { db } = store;
  try {
    const address = program.addresses.wallet(account.agentId).toBase58();
    const [wallet] = await readWallets(db, sql`address = ${address}`);
    if (!wallet) throw new SetupError(`The database has no wallet at ${address}.`);
    await proposeGuardian(
      { ...store, chain: await reachChain(db, settings) },
      wallet,
      guardian,
      new AbortController().signal,
    );
    const entry = { orgId: wallet.org_id, action: 'wallets.guard', subjectId: wallet.id };
    await db.transaction(async (tx) =>
      logCommand(tx, { ...entry, fields: { guardian: guardian.toBase58() } }),
    );
  } catch (error) {
    throw error instanceof ApiError || error instanceof Unavailable ? new SetupError(error.message) : error;
  } finally {
    await db.close();
  }
}

export async function setGuard(
  flags: Flags & { dailyCap: string; guardian?: string; newKeypair?: string },
): Promise<void> {
  const dailyCap = flag('--daily-cap', amountOrZero, flags.dailyCap);
  const [signer, successor] = [
    keypairIn('--keypair', flags.keypair),
    keypairIn('--new-keypair', flags.newKeypair),
  ];
  const named =
    flags.guardian === undefined
      ? undefined
      : new PublicKey(flag('--guardian', solanaAddress, flags.guardian));
  if (signer && named && !named.equals(signer.publicKey))
    throw new SetupError(
      '--guardian differs from --keypair. A new guardian signs too, so give its key as --new-keypair.',
    );
  if (successor && !signer) throw new SetupError('--new-keypair needs the present guardian as --keypair.');
  const target = await findTarget(flags);
  const { guard } = target.account;
  const guardian = guard.isSet ? guard.guardian : (signer?.publicKey ?? named);
  if (!guardian)
    throw new SetupError(
      'Name the guardian: its key as --keypair, or for a multisig its address as --guardian.',
    );
  if (!guard.isSet) await propose(target, guardian);
  const signers = [signer, successor].filter((one) => one !== undefined);
  await act(target, guardian, signers, (program, wallet) => [
    program.setGuard({ ...wallet, dailyCap, newGuardian: successor?.publicKey ?? named }),
  ]);
}

export function liftGuard(flags: Flags): Promise<void> {
  return asGuardian(flags, (program, wallet) => [program.liftGuard(wallet)]);
}

export function setFreeze(flags: Flags, isFrozen: boolean): Promise<void> {
  return asGuardian(flags, (program, wallet) => [program.setGuardFreeze({ ...wallet, isFrozen })]);
}

export async function recover(flags: Flags & { to: string; amount?: string }): Promise<void> {
  const payee = new PublicKey(flag('--to', solanaAddress, flags.to));
  const maxAmount = flags.amount === undefined ? undefined : flag('--amount', amount, flags.amount);
  const { connection } = await findTarget(flags);
  if ((await withRetries(() => connection.getAccountInfo(payee)))?.owner.equals(TOKEN_PROGRAM_ID))
    throw new SetupError(
      "--to is a token account or a mint, and USDC sent to it would be lost. Give the owner's address.",
    );
  await asGuardian(flags, (program, wallet, payer) => [
    createTokenAccountInstruction({ payer, owner: payee, mint: program.usdcMint }),
    program.recoverFunds({ ...wallet, payee, maxAmount }),
  ]);
}

export function replaceOwner(flags: Flags & { owner: string }): Promise<void> {
  const newOwner = new PublicKey(flag('--owner', solanaAddress, flags.owner));
  return asGuardian(flags, (program, wallet) => [program.replaceOwner({ ...wallet, newOwner })]);
}
