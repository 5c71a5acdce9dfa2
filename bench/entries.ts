import { openServices } from '../cli/services.js';
import { readSettings } from '../cli/settings.js';
import { readTemporalSettings } from '../cli/temporal.js';
import { verifyProof } from '../clients/typescript/src/index.js';
import { encodeEntry, entriesRoot, entryLeaf } from '../src/contracts/ledger.js';
import { sql } from '../src/platform/db/database.js';
import { createLog } from '../src/platform/log.js';
import { readWallet, saveWallet } from '../tests/support/product/money.js';
import {
  climb,
  headerOf,
  instructionsOf,
  keysOf,
  readLedger,
  readPeaks,
  type Solana,
  saveLedger,
  saveNodes,
} from '../tests/support/product/networks.js';
import { BATCH_SIZE } from './batcher.js';
import { alternate, type Figure, ratio, run } from './measure.js';
import { ENDPOINT, newPayer } from './payer.js';
import { type Rig, startTwin } from './rig.js';

const REAL_BATCHES = 10;
const SMALL = REAL_BATCHES * BATCH_SIZE;
const LARGE = 1_000_000;
const WARM_UP = 100;
const PER_ROUND = 40;

/** Appends a batch of violations on the chain and stores it as the gateway would, only without their payments. */
async function appendFiller(solana: Solana, walletId: string): Promise<void> {
  const { db, chain } = solana;
  const [wallet, ledger] = await Promise.all([readWallet(db, walletId), readLedger(db, walletId)]);
  const { entry_count: first, batch_count: number } = ledger;
  const ids = Array.from(
    { length: BATCH_SIZE },
    (_, position) => `pay_${String(first + BigInt(position)).padStart(26, '0')}`,
  );
  const common = {
    wallet: wallet.address,
    to: wallet.address,
    network: chain.cluster.caip2,
    amount: 2000n,
    time: 0n,
  };
  const rest = {
    outcome: 'violation',
    protocol: 'x402',
    endpointHash: Buffer.alloc(32),
    transferId: null,
    parentId: null,
  } as const;
  const encoded = ids.map((paymentId, position) =>
    encodeEntry({ ...common, ...rest, paymentId, index: first + BigInt(position) }),
  );
  const batch = {
    count: BATCH_SIZE,
    root: entriesRoot(encoded.map(entryLeaf)).toString('hex'),
    reported: '0',
    transfers: [],
  };
  const keys = await keysOf(solana, wallet);
  const execution = await chain.execute({
    id: `${walletId}/filler/${number}`,
    orgId: wallet.org_id,
    instructions: instructionsOf(solana, keys, ledger, {
      number: 0,
      opens: false,
      floatLimit: null,
      move: '0',
      batch,
    }),
    creates: null,
    signers: [keys.owner],
    signal: AbortSignal.timeout(60_000),
  });
  if (execution.status !== 'confirmed') throw new Error(`The chain did not take batch ${number}`);
  const { added, commitment } = climb(
    await readPeaks(db, walletId, number),
    number,
    headerOf(ledger, batch).leaf,
  );
  await db.transaction(async (tx) => {
    tx.write(sql`
      insert into entries (payment_id, wallet_id, outcome, index, bytes) select id, ${walletId}, 'violation', ${first}::bigint + n - 1, bytes
      from unnest(${ids}::text[], ${encoded}::bytea[]) with ordinality as given (id, bytes, n)`);
    tx.write(
      sql`insert into ledger_batches values (${walletId}, ${first}, ${number}, ${BATCH_SIZE}, 0, 0, ${execution.signature})`,
    );
    saveNodes(tx, walletId, added);
    saveLedger(tx, ledger, { batch_count: number + 1n, entry_count: first + BigInt(BATCH_SIZE), commitment });
    saveWallet(tx, wallet, { batches_formed: number + 1n });
  });
}

/** Each returns a median in milliseconds. */
interface Latencies {
  append(): Promise<number>;
  proof(): Promise<number>;
  close(): void;
}

/** Brings a wallet to `count` entries, with ten batches of real payments spread among them, of which proofs are asked. */
async function filled(rig: Rig, count: number): Promise<Latencies> {
  const { org, wallet, pay, close } = await newPayer(rig, 'compact');
  const { services, solana, stop } = await openServices(
    readSettings(rig.env),
    readTemporalSettings(rig.env),
    createLog('silent'),
  );
  const ids: string[] = [];
  for (let round = 0; round < REAL_BATCHES; round += 1) {
    const payments = Array(BATCH_SIZE).fill({ to: org.payee, amount: '0.002', endpoint: ENDPOINT });
    const batch = await org.post('/v1/payment-batches', { agent_id: wallet.agent_id, payments });
    ids.push(batch.payments[round * 99].id);
    for (let filler = 0; filler < (count - SMALL) / SMALL; filler += 1) await appendFiller(solana, wallet.id);
  }
  await services.db.pool.query('vacuum analyze');
  await services.db.pool.query('checkpoint');
  await stop();

  let asked = 0;
  const proof = (): Promise<unknown> => org.get(`/v1/payments/${ids[asked++ % ids.length]}/proof`);
  await run(WARM_UP, 1, pay);
  await run(WARM_UP, 1, async () => {
    const verdict = await verifyProof(await proof(), rig);
    if (verdict.status !== 'valid') throw new Error(`A proof is ${verdict.status}`);
  });
  return {
    append: async () => (await run(PER_ROUND, 1, pay)).medianMs,
    proof: async () => (await run(PER_ROUND, 1, proof)).medianMs,
    close,
  };
}

export async function entries(rig: Rig): Promise<Figure[]> {
  const twin = await startTwin(rig);
  try {
    const [large, small] = [await filled(twin, LARGE), await filled(rig, SMALL)];
    const appends = await alternate(large.append, small.append);
    const proofs = await alternate(large.proof, small.proof);
    for (const { close } of [large, small]) close();
    return [
      ratio('An append, 1,000,000 entries against 10,000', appends, ' ms', { atMost: 1.2 }),
      ratio('A proof, 1,000,000 entries against 10,000', proofs, ' ms', { atMost: 1.2 }),
    ];
  } finally {
    await twin.stop();
  }
}
