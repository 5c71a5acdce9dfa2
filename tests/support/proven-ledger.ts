import {
  Keypair,
  LAMPORTS_PER_SOL,
  PublicKey,
  Transaction,
  type TransactionInstruction,
} from '@solana/web3.js';
import { formatAmount } from '../../src/contracts/amount.js';
import {
  type BatchHeader,
  batchLeaf,
  type Entry,
  encodeEntry,
  entriesLevels,
  entriesRoot,
  entryLeaf,
  entryPath,
} from '../../src/contracts/ledger.js';
import type { Proof } from '../../src/contracts/schemas/ledger.js';
import { USDC_MINT } from '../../src/dev/chain/addresses.js';
import { sha256 } from '../../src/platform/sha256.js';
import { connect, createProgram, decodeLedger } from './product/networks.js';
import { eventually } from './wait.js';

const program = createProgram({ usdcMint: new PublicKey(USDC_MINT) });
export const programId = program.programId.toBase58();

function hex(hashes: Buffer[]): string[] {
  return hashes.map((hash) => hash.toString('hex'));
}

/** A wallet's ledger on a local chain, written with the program and no gateway, and the proofs of its entries. */
export async function createProvenLedger(rpcUrl: string, agentId: string) {
  const connection = connect(rpcUrl);
  const signer = Keypair.generate();
  const keys = { agentId, owner: signer.publicKey, payer: signer.publicKey };
  const wallet = program.addresses.wallet(agentId).toBase58();
  const address = program.addresses.ledger(agentId);
  const batches: Array<{ header: BatchHeader; leaves: Buffer[]; leaf: Buffer }> = [];
  const entries: Array<{ entry: Entry; batchNumber: number }> = [];

  const landed = (signature: string) =>
    eventually(async () => (await connection.getSignatureStatuses([signature])).value[0]);
  const state = async () => decodeLedger((await connection.getAccountInfo(address)).data);

  async function send(...instructions: TransactionInstruction[]) {
    const transaction = new Transaction({ feePayer: keys.payer, ...(await connection.getLatestBlockhash()) });
    transaction.add(...instructions).sign(signer);
    await landed(await connection.sendRawTransaction(transaction.serialize()));
  }

  function entryAt(index: number, overrides: Partial<Entry>): Entry {
    return {
      wallet,
      index: BigInt(index),
      amount: 2000n,
      time: 1_800_000_000n + BigInt(index),
      outcome: 'settled',
      protocol: 'x402',
      endpointHash: sha256('https://api.example.com/weather'),
      network: 'solana:EtWTRABZaYq6iMfeYKouRu166VU2xqa1',
      paymentId: `pay_${index}`,
      to: new PublicKey(sha256('seller')).toBase58(),
      transferId: `transfer_${index}`,
      parentId: null,
      ...overrides,
    };
  }

  /** Appends a batch of this many paid calls, and reports their sum. */
  async function append(count: number, overrides: Partial<Entry> = {}) {
    const { batchCount: number, entryCount: firstIndex, commitment: previous } = await state();
    const added = Array.from({ length: count }, (_, at) => entryAt(entries.length + at, overrides));
    const leaves = added.map((entry) => entryLeaf(encodeEntry(entry)));
    const root = entriesRoot(leaves);
    const reported = added.reduce((sum, { amount }) => sum + amount, 0n);
    await send(
      program.appendBatch({ ...keys, number, previous, entriesRoot: root, count, reported, transfers: [] }),
    );

    const header = { number, firstIndex, count, paid: 0n, reported };
    entries.push(...added.map((entry) => ({ entry, batchNumber: batches.length })));
    batches.push({ header, leaves, leaf: batchLeaf(header, root) });
  }

  /** Splits the batches into full trees, the largest first, and takes the path within this batch's. */
  function batchPath(batchNumber: number): Buffer[] {
    for (let start = 0; ; ) {
      const end = start + 2 ** Math.floor(Math.log2(batches.length - start));
      const leaves = batches.slice(start, end).map(({ leaf }) => leaf);
      if (batchNumber < end) return entryPath(entriesLevels(leaves), batchNumber - start);
      start = end;
    }
  }

  function proof(index: number): Proof {
    const { entry, batchNumber } = entries[index];
    const { header, leaves } = batches[batchNumber];
    return {
      entry: {
        payment_id: entry.paymentId,
        wallet: entry.wallet,
        index,
        outcome: entry.outcome,
        amount: formatAmount(entry.amount),
        to: entry.to,
        protocol: entry.protocol,
        endpoint_hash: entry.endpointHash.toString('hex'),
        network: entry.network,
        transfer_id: entry.transferId,
        parent_id: entry.parentId,
        time: new Date(Number(entry.time) * 1000).toISOString(),
      },
      ledger_address: address.toBase58(),
      batch: {
        number: batchNumber,
        first_index: Number(header.firstIndex),
        count: header.count,
        paid: formatAmount(header.paid),
        reported: formatAmount(header.reported),
      },
      entry_path: hex(entryPath(entriesLevels(leaves), index - Number(header.firstIndex))),
      batch_path: hex(batchPath(batchNumber)),
    };
  }

  await landed(await connection.requestAirdrop(keys.payer, LAMPORTS_PER_SOL));
  await send(
    program.registerAgent(keys),
    program.openLedger({ ...keys, spender: keys.owner, floatLimit: 0n }),
  );
  return { wallet, address: address.toBase58(), batches, entries, append, proof, state };
}
