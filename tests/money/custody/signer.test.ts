import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sealedColumns } from '../../../src/platform/db/reseal.js';
import { ASYNC, apiClient, randomAddress } from '../../support/api.js';
import { runPurser, temporaryFolder } from '../../support/cli.js';
import { startOpenBao } from '../../support/openbao.js';
import { ownerOf, signerFromSeed } from '../../support/product/networks.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';
import { newBaseAgent } from '../base/agent.js';
import { startScriptedSeller } from '../paid-calls/scripted-seller.js';

const bao = await startOpenBao('keys/transit');
const tokenFile = join(temporaryFolder(), 'token');
writeFileSync(tokenFile, `${bao.env.PURSER_TRANSIT_TOKEN}\n`);
const stack = await startStack({
  base: true,
  settings: { ...bao.env, PURSER_TRANSIT_TOKEN: '', PURSER_TRANSIT_TOKEN_FILE: tokenFile },
});
afterAll(() => stack.stop().finally(bao.stop));
const { db, vault } = stack.services;
const operator = { ...stack.env, ...bao.env, PURSER_TRANSIT_TOKEN_FILE: '' };
const agent = await newBaseAgent(stack, { ledger: 'compact' });

/** Whether any value that the master key opens is the seed of this address. */
async function isInDatabase(address: string) {
  for (const { table, column } of await sealedColumns(db)) {
    const { rows } = await db.pool.query(
      `select ${column} as sealed from ${table} where ${column} is not null`,
    );
    const seeds = rows
      .map(({ sealed }) => (typeof sealed === 'string' ? vault.open(sealed) : vault.openBytes(sealed)))
      .filter(({ length }) => length === 32);
    if (seeds.some((seed) => signerFromSeed(seed).address === address)) return true;
  }
  return false;
}

test('after move-key the database and the master key cannot sign, and every kind of payment goes on', async () => {
  const { org } = agent;
  expect(await isInDatabase(org.treasuryAddress)).toBe(true);

  const moved = await runPurser(['org', 'move-key', org.id, '--json'], operator);

  expect(moved.stderr).toBe('');
  expect(JSON.parse(moved.stdout)).toMatchObject({
    treasury_address: org.treasuryAddress,
    signer: 'transit',
  });
  expect(await isInDatabase(org.treasuryAddress)).toBe(false);
  await eventually(() =>
    ownerOf({ db, vault }, org.id).then(
      () => false,
      (error) => /outside signer/.test(error.message),
    ),
  );
  // From here on the servers may only sign.
  writeFileSync(tokenFile, await bao.signOnlyToken());

  const [seller, records] = await Promise.all([startScriptedSeller(stack), org.newWallet()]);
  const made = await Promise.all([
    agent.pay('1'),
    agent.pay('11'),
    agent.payOnBase('1'),
    agent.buy(seller.url),
    agent.buy(seller.url, { agent_id: records.id }),
  ]);
  for (const { payment } of made) expect((await agent.ended(payment)).status).toBe('settled');
  expect((await org.all('/v1/activity')).find(({ action }) => action === 'org.moveKey').actor.type).toBe(
    'cli',
  );
});

test('while OpenBao is sealed, payments and new wallets wait, and then finish', async () => {
  const waits = ASYNC;
  await bao.seal();
  const { payment } = await agent.pay('1', {}, waits);
  const wallet = await agent.org.send('POST', '/v1/wallets', { agent_id: 'late' }, waits);
  await eventually(() =>
    stack.services.workflows.client.workflow
      .getHandle(payment.workflow_id)
      .describe()
      .then(({ raw }) => /is sealed/.test(raw.pendingActivities[0].lastFailure.message)),
  );
  expect([wallet.status, (await agent.org.get(`/v1/payments/${payment.id}`)).status]).toEqual([
    202,
    'pending',
  ]);
  const guard = await agent.org.send('POST', '/v1/wallets/late/guard', {
    guardian: randomAddress(),
    daily_cap: '1',
  });
  expect([guard.status, guard.body.error?.code]).toEqual([409, 'wallet_pending']);

  await bao.unseal();

  expect((await agent.ended(payment)).status).toBe('settled');
  await eventually(async () => {
    const { status, base } = await agent.org.get('/v1/wallets/late');
    return status === 'active' && base;
  });
});

test("a new organisation's key is made in transit and outlives a rotation there, under a master key that is itself a ciphertext", async () => {
  await bao.post('keys/transit/keys/purser-master');
  const encrypt = async (hex) =>
    (
      await bao.post('keys/transit/encrypt/purser-master', {
        plaintext: Buffer.from(hex, 'hex').toString('base64'),
      })
    ).data.ciphertext;
  const create = async (masterKey) =>
    runPurser(['org', 'create', 'Outside', '--json'], {
      ...operator,
      PURSER_MASTER_KEY: await encrypt(masterKey),
    });

  const [created, wrong] = await Promise.all([create(stack.env.PURSER_MASTER_KEY), create('00'.repeat(32))]);

  const { id, key, treasury_address } = JSON.parse(created.stdout);
  await bao.post(`keys/transit/keys/purser-${id}/rotate`);
  const org = apiClient(stack.apiUrl, key);
  expect([(await org.get('/v1/org')).signer, await isInDatabase(treasury_address)]).toEqual([
    'transit',
    false,
  ]);
  expect((await org.newWallet({ funds: null })).status).toBe('active');
  expect([wrong.code, wrong.stderr]).toEqual([1, expect.stringContaining('Set the right key')]);
});
