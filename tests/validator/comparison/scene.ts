import {
  AddressLookupTableAccount,
  AddressLookupTableProgram,
  ComputeBudgetProgram,
  Keypair,
  PublicKey,
  SystemProgram,
  TransactionMessage,
  VersionedTransaction,
} from '@solana/web3.js';
import bs58 from 'bs58';
import { faucet, USDC_MINT } from '../../../src/dev/chain/addresses.js';
import { decodeTransaction, idOf } from '../../../src/dev/chain/wire.js';
import { sha256 } from '../../../src/platform/sha256.js';
import { deployment } from '../../dev/loader.js';
import { memo, transfer, transferUsdc, usdcAccount } from '../../dev/local-chain-client.js';
import {
  createTokenAccountInstruction,
  signerFromSeed,
  TOKEN_PROGRAM_ID,
  u64Bytes,
} from '../../support/product/networks.js';
import { resultOf } from '../../support/rpc-messages.js';
import { ROOMY_CONFIG, signVersion1 } from '../../support/version-1.js';
import { eventually } from '../../support/wait.js';
import { airdrop, finality, SOL } from '../validator.js';

/** The same name gives the same key on both chains. */
export const keyNamed = (name: string) => Keypair.fromSeed(sha256(name));
export const [alice, bob, carol, nobody] = ['alice', 'bob', 'carol', 'nobody'].map(keyNamed);
export const U64_MAX = 2n ** 64n - 1n;

const CONFIRMED = { commitment: 'confirmed' };
const MINT_TO = 7;
const APPROVE = 4;
const mint = new PublicKey(USDC_MINT);

function tokenInstruction(tag: number, accounts: PublicKey[], authority: PublicKey, amount: bigint) {
  const keys = accounts.map((pubkey) => ({ pubkey, isSigner: false, isWritable: true }));
  return {
    programId: TOKEN_PROGRAM_ID,
    keys: [...keys, { pubkey: authority, isSigner: true, isWritable: false }],
    data: Buffer.concat([Buffer.of(tag), u64Bytes(amount)]),
  };
}

/** Signs and sends on one chain, and keeps a name for each text that only that chain has. */
function actorOn(url: string) {
  const names = new Map<string, string>();
  const ids: Record<string, string> = {};

  async function blockhash() {
    const { value } = await resultOf(url, 'getLatestBlockhash', CONFIRMED);
    names.set(value.blockhash, '<blockhash>');
    return value.blockhash;
  }

  function remember(wire: Buffer, name = 'this transaction') {
    for (const signature of decodeTransaction(wire).signatures)
      names.set(bs58.encode(signature), `<signature of ${name}>`);
    names.set(wire.toString('base64'), `<${name} in base64>`).set(bs58.encode(wire), `<${name} in base58>`);
    return wire;
  }

  /** The first signer pays. `tables` makes it version 0, and `config` version 1. */
  async function sign(instructions, { signers = [alice], tables = null, config = null, hash = null } = {}) {
    const recentBlockhash = hash ?? (await blockhash());
    const keys = signers.map((key) => (key.secretKey ? signerFromSeed(key.secretKey.subarray(0, 32)) : key));
    if (config) return remember(signVersion1(keys, instructions, recentBlockhash, config));
    const plan = new TransactionMessage({ payerKey: keys[0].publicKey, recentBlockhash, instructions });
    const message = tables ? plan.compileToV0Message(tables) : plan.compileToLegacyMessage();
    const transaction = new VersionedTransaction(message);
    for (const key of keys) transaction.addSignature(key.publicKey, key.sign(message.serialize()));
    return remember(Buffer.from(transaction.serialize()));
  }

  /** Sends without preflight, and waits for the transaction to land, whether or not it succeeds. */
  async function land(name: string, instructions, options = {}) {
    const wire = remember(await sign(instructions, options), name);
    ids[name] = idOf(decodeTransaction(wire));
    await resultOf(url, 'sendTransaction', wire.toString('base64'), {
      encoding: 'base64',
      skipPreflight: true,
    });
    const settings = { ...CONFIRMED, maxSupportedTransactionVersion: 1 };
    const { slot } = await eventually(
      () => resultOf(url, 'getTransaction', ids[name], settings),
      30_000,
    ).catch((cause) => {
      throw new Error(`"${name}" did not land on ${url}: ${cause}`);
    });
    // Each gets a slot of its own, since a node does not list those of one slot in the order they were sent.
    await eventually(async () => (await resultOf(url, 'getSlot', CONFIRMED)) > slot);
    return { wire, slot };
  }

  return { url, names, ids, blockhash, sign, land };
}

async function createTable({ url, names, land }: ReturnType<typeof actorOn>, addresses: PublicKey[]) {
  const roles = { authority: carol.publicKey, payer: carol.publicKey };
  const recentSlot = (await resultOf(url, 'getSlot', CONFIRMED)) - 1;
  const [create, key] = AddressLookupTableProgram.createLookupTable({ ...roles, recentSlot });
  const extend = AddressLookupTableProgram.extendLookupTable({ ...roles, lookupTable: key, addresses });
  await land('table', [create, extend], { signers: [carol] });
  names.set(key.toBase58(), '<table>');
  return new AddressLookupTableAccount({ key, state: { addresses } });
}

/** Plays the same history on any chain, and waits until it is finalized. */
export async function playScene(url: string, oldProgram: Buffer) {
  const actor = actorOn(url);
  const { land, names } = actor;
  for (const { publicKey } of [alice, carol])
    names.set(await airdrop(url, publicKey.toBase58(), 10 * SOL), '<airdrop>');

  const open = ({ publicKey: owner }) =>
    createTokenAccountInstruction({ payer: alice.publicKey, owner, mint });
  const aliceUsdc = usdcAccount(alice.publicKey);
  const mintTo = tokenInstruction(MINT_TO, [mint, aliceUsdc], faucet.publicKey, U64_MAX - 2n);
  await land('open', [open(alice), open(bob)]);
  await land('mint', [mintTo], { signers: [alice, faucet] });
  const budget = [
    ComputeBudgetProgram.setComputeUnitLimit({ units: 100_000 }),
    ComputeBudgetProgram.setComputeUnitPrice({ microLamports: 150_001 }),
  ];
  const legacy = await land('legacy', [
    ...budget,
    transferUsdc(alice, bob.publicKey, 4_020_000n),
    memo('₹ ñ'),
    memo('b'),
  ]);
  await land('approve', [tokenInstruction(APPROVE, [aliceUsdc, bob.publicKey], alice.publicKey, 7n)]);
  const table = await createTable(actor, [bob.publicKey, mint]);
  await land('version 0', [transfer(alice, bob.publicKey, SOL), transferUsdc(alice, bob.publicKey, 1n)], {
    tables: [table],
  });
  const config = { ...ROOMY_CONFIG, priorityFeeLamports: 77n, heapSize: 65_536 };
  await land('version 1', [transferUsdc(alice, bob.publicKey, 2n), memo('x'.repeat(2000))], { config });
  const tooMuch = { fromPubkey: alice.publicKey, toPubkey: bob.publicKey, lamports: U64_MAX };
  await land('failed', [memo('first'), SystemProgram.transfer(tooMuch)]);
  await land('no such program', [{ programId: nobody.publicKey, keys: [], data: Buffer.of(1) }]);
  await land('nothing loaded', [memo('no limits')], { config: {} });

  const [buffer, program] = ['buffer', 'program'].map(keyNamed);
  const old = deployment(oldProgram, carol, buffer, program);
  await land('buffer', old.open, { signers: [carol, buffer] });
  await land('code', old.writes, { signers: [carol], config: ROOMY_CONFIG });

  await finality(url);
  const deployOldProgram = () => actor.sign(old.deploy, { signers: [carol, program] });
  return { ...actor, table, legacy, deployOldProgram };
}

export type Scene = Awaited<ReturnType<typeof playScene>>;
