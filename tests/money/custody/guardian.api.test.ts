import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Keypair, VersionedTransaction } from '@solana/web3.js';
import { randomAddress } from '../../support/api.js';
import { runPurser, temporaryFolder } from '../../support/cli.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';
import { newCompact } from '../ledger/compact.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';

const WITHOUT_PURSER = { SOLANA_RPC_URL: shared.rpcUrl, PURSER_PROGRAM_ID: shared.programId };

async function withGuardian(fields = {}) {
  const [agent, keypair] = [await newCompact(shared, fields), Keypair.generate()];
  const file = join(temporaryFolder(), 'guardian.json');
  writeFileSync(file, JSON.stringify([...keypair.secretKey]));
  await agent.chain.connection.requestAirdrop(keypair.publicKey, 100_000_000);
  const guardian = keypair.publicKey.toBase58();

  async function signAndSend(base64: string) {
    const transaction = VersionedTransaction.deserialize(Buffer.from(base64, 'base64'));
    transaction.sign([keypair]);
    await agent.chain.connection.sendTransaction(transaction);
  }

  async function setCap(daily_cap: string) {
    await signAndSend(
      (await agent.org.post(`/v1/wallets/${agent.wallet.id}/guard`, { guardian, daily_cap })).transaction,
    );
    await eventually(async () => (await agent.read()).guard?.daily_cap === daily_cap);
  }

  async function command(args: string[], env = WITHOUT_PURSER) {
    const { code, stdout, stderr } = await runPurser(
      ['guard', ...args, '--wallet', agent.wallet.address],
      env,
    );
    if (code !== 0) throw new Error(stderr);
    return stdout;
  }
  return { ...agent, guardian, file, signAndSend, setCap, command };
}

test.each(['records', 'compact'])(
  'racing payments, batches and withdrawals from a %s wallet stop exactly at the cap, and the chain refuses none',
  async (ledger) => {
    const agent = await withGuardian({ ledger, float: '0' });
    await agent.setCap('3.00');
    const withdraw = () =>
      agent.org.send('POST', `/v1/wallets/${agent.wallet.id}/withdraw`, {
        amount: '0.25',
        to: agent.org.payee,
      });
    const batches = ledger === 'compact' ? [agent.batch(Array(6).fill({ amount: '0.25' }))] : [];

    let isRacing = true;
    const race = Promise.all([
      ...Array.from({ length: 14 }, () => agent.pay('0.25')),
      withdraw(),
      withdraw(),
      ...batches,
    ]).finally(() => {
      isRacing = false;
    });
    // Each read compares the books with the chain, which has counted what they still hold as reserved.
    while (isRacing) await agent.read();
    await race;

    const refused = (await agent.org.all('/v1/payments')).filter(({ status }) => status !== 'settled');
    expect(new Set(refused.map(({ violation }) => violation?.rule))).toEqual(new Set(['guard_cap']));
    expect(await agent.chain.balance(agent.org.payee)).toBe(3_000_000n);
    expect((await agent.read()).guard).toEqual({
      guardian: agent.guardian,
      daily_cap: '3.00',
      remaining: '0.00',
      frozen: false,
    });
    expect((await withdraw()).body.error.code).toBe('guard_cap');
  },
);

test('calls spend what is in the float, draw what is left of the cap, and then stop', async () => {
  const [agent, seller] = await Promise.all([withGuardian({ float: '0.5' }), startScriptedSeller(shared)]);
  await agent.setCap('0.25');

  const outcomes = [];
  for (let calls = 0; calls < 4; calls += 1) {
    const { status, violation } = await agent.ended((await agent.buy(seller.url)).payment);
    outcomes.push(violation?.rule ?? status);
  }

  expect(outcomes).toEqual(['settled', 'settled', 'settled', 'guard_cap']);
});

test('a guardian freezes and recovers with only a node, and Purser follows, announces it and still adds up', async () => {
  const agent = await withGuardian();
  const { org, wallet, hooks, command, guardian } = agent;
  const key = ['--keypair', agent.file];
  await command(['set', '--daily-cap', '2', ...key], shared.env);

  await command(['freeze', ...key]);
  const [frozen] = await hooks.arrived('wallet.frozen');
  expect(frozen.data).toMatchObject({ reason: 'guardian', frozen_by: { type: 'guardian', name: guardian } });
  const refusals = await Promise.all([
    agent.pay('0.01'),
    org.send('POST', `/v1/wallets/${wallet.id}/unfreeze`),
    org.send('POST', `/v1/wallets/${wallet.id}/withdraw`, { amount: '1' }),
  ]);
  expect(refusals.map(({ body }) => body.error.code)).toEqual([
    'wallet_frozen',
    'guard_frozen',
    'guard_frozen',
  ]);

  // The float has come back by then, so all of it can be recovered.
  await eventually(async () => (await agent.float()) === 0n);
  const safe = randomAddress();
  await command(['recover', '--to', org.treasuryAddress, '--amount', '5', ...key]);
  await agent.signAndSend(await command(['recover', '--to', safe]));
  expect((await hooks.arrived('wallet.withdrawn', 2)).map(({ data }) => [data.amount, data.to])).toEqual([
    ['5.00', org.treasuryAddress],
    ['15.00', safe],
  ]);

  await command(['lift', ...key]);
  await hooks.arrived('wallet.unfrozen');
  expect(await agent.read()).toMatchObject({ guard: null, status: 'active', balance: '0.00' });
  expect(
    (await org.all('/v1/activity'))
      .filter(({ actor }) => actor.type === 'guardian')
      .map(({ action }) => action),
  ).toEqual(expect.arrayContaining(['guard.changed', 'guard.recovered']));
  expect((await runPurser(['audit', '--org', org.id], shared.env)).stdout).toContain('No differences');
});

test('a wallet whose owner key the guardian replaces stops, and a second guardian or one of our own keys is refused', async () => {
  const agent = await withGuardian({ ledger: 'records' });
  const propose = async (guardian) =>
    (await agent.org.send('POST', `/v1/wallets/${agent.wallet.id}/guard`, { guardian, daily_cap: '1' })).body
      .error;
  expect((await propose(agent.org.treasuryAddress)).field).toBe('guardian');
  await agent.setCap('1.00');
  expect((await propose(randomAddress())).code).toBe('already_guarded');

  await agent.command(['replace-owner', '--owner', randomAddress(), '--keypair', agent.file]);

  await agent.hooks.arrived('wallet.guard_changed', 2);
  expect((await agent.pay('0.01')).body.error.code).toBe('wallet_frozen');
});
