// What the local chain lacks: a WebSocket, and durable nonces.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Keypair, SystemProgram, VersionedTransaction } from '@solana/web3.js';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { chainOf } from '../support/chain.js';
import { runPurser } from '../support/cli.js';
import { withDatabase } from '../support/org.js';
import { subscribe } from '../support/receiver.js';
import { confirmed } from '../support/rpc-messages.js';
import { startRpcProxy } from '../support/rpc-proxy.js';
import { eventually } from '../support/wait.js';
import { startDeployment } from './deployment.js';
import { airdrop, finality, SOL } from './validator.js';

// The counting proxy takes the validator's place for this deployment's own processes.
const proxy = await startRpcProxy('http://127.0.0.1:8899');
const purser = await startDeployment({
  SOLANA_WS_URL: 'ws://127.0.0.1:8900',
  SOLANA_RPC_URL: proxy.url,
  PURSER_DEPOSIT_POLL_SECONDS: '3600',
});
afterAll(() => purser.stop().finally(proxy.close));
const { org, rpcUrl } = purser;
const { connection } = chainOf(purser);
const hooks = await subscribe(org);
let wallet;

test('with a poll once an hour, a deposit is booked, and a payment asks for its status once', async () => {
  expect((await runPurser(['doctor'], purser.env)).stdout).toMatch(/^ok +Push/m);
  await withDatabase(purser, (db) =>
    eventually(async () => (await db.pool.query("select from chores where name = 'deposits'")).rowCount),
  );

  const signature = await mintUsdc(rpcUrl, (await org.get('/v1/org')).treasury_address, 100_000_000n);

  expect(await hooks.arrived('org.deposit_confirmed')).toMatchObject([
    { data: { amount: '100.00', signature } },
  ]);
  wallet = await org.newWallet({ funds: '10' });
  const before = proxy.calls.getSignatureStatuses;
  expect((await org.pay(wallet, '1')).payment.status).toBe('settled');
  expect(proxy.calls.getSignatureStatuses - before).toBe(1);
});

test("a guardian's transaction under a durable nonce is good after every blockhash of its time has expired", async () => {
  const [guardian, nonce] = [Keypair.generate(), Keypair.generate()];
  const file = join(purser.folder, 'guardian.json');
  writeFileSync(file, JSON.stringify([...guardian.secretKey]));
  await airdrop(rpcUrl, guardian.publicKey.toBase58(), SOL);
  const creation = SystemProgram.createNonceAccount({
    fromPubkey: guardian.publicKey,
    noncePubkey: nonce.publicKey,
    authorizedPubkey: guardian.publicKey,
    lamports: SOL / 100,
  });
  await confirmed(rpcUrl, await connection.sendTransaction(creation, [guardian, nonce]));
  const guard = (...args) => runPurser(['guard', ...args, '--wallet', wallet.address], purser.env);
  expect((await guard('set', '--daily-cap', '5', '--keypair', file)).code).toBe(0);
  await finality(rpcUrl);

  const { stdout } = await guard('freeze', '--nonce-account', nonce.publicKey.toBase58());
  const { lastValidBlockHeight } = await connection.getLatestBlockhash();
  await eventually(async () => (await connection.getBlockHeight()) > lastValidBlockHeight, 200_000);
  const transaction = VersionedTransaction.deserialize(Buffer.from(stdout, 'base64'));
  transaction.sign([guardian]);
  await confirmed(rpcUrl, await connection.sendTransaction(transaction));

  // No poll comes in time to find it.
  expect(await hooks.arrived('wallet.frozen')).toMatchObject([{ data: { id: wallet.id } }]);
});
