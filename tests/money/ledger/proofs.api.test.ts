import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { verifyProof } from '../../../clients/typescript/src/index.js';
import { randomAddress } from '../../support/api.js';
import { runPurser, temporaryFolder } from '../../support/cli.js';
import { startX402Seller } from '../../support/sellers.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';
import { newCompact } from './compact.js';
import { verifyAsStranger } from './stranger-verifier.js';

const verdicts = async (proof) => [
  await verifyAsStranger(proof, shared),
  (await verifyProof(proof, shared)).status,
];

/** Another value that is as well formed, so that only the hashes can refuse it. */
function changed(name: string, value) {
  if (typeof value === 'number') return value + 1;
  if (name === 'outcome') return value === 'settled' ? 'refunded' : 'settled';
  if (name === 'protocol') return value === 'x402' ? 'mpp' : 'x402';
  if (name === 'time') return new Date(Date.parse(value) + 1000).toISOString();
  if (['amount', 'paid', 'reported'].includes(name)) return `1${value}`;
  return /^[0-9a-f]{64}$/.test(value) ? value.replace(/^./, value[0] === '0' ? '1' : '0') : randomAddress();
}

function* withOneChange(object) {
  for (const [name, value] of Object.entries(object)) {
    const others = value && typeof value === 'object' ? [...withOneChange(value)] : [changed(name, value)];
    for (const other of others) yield Object.assign(structuredClone(object), { [name]: other });
  }
}

test('every kind of entry, in batches of many sizes, has a proof that holds, and none with a field changed', async () => {
  const policy = { high_value_threshold: '1', per_payment_limit: '2' };
  const [agent, seller] = await Promise.all([newCompact(shared, { policy }), startX402Seller(shared)]);
  const payments = [];
  for (const size of [1, 2, 3, 5, 8])
    payments.push(...(await agent.batch(Array(size).fill({ amount: '0.01' }))).body.payments);
  const parent_id = payments[0].id;
  for (const make of [
    () => agent.buy(`${seller.url}/item`, { parent_id }),
    () => agent.pay('3'),
    () => agent.pay('1', { parent_id }),
  ])
    payments.push((await make()).payment);

  const proofs = await Promise.all((await Promise.all(payments.map(agent.appended))).map(agent.proof));

  expect(proofs.slice(-3).map(({ entry }) => entry.outcome)).toEqual(['settled', 'violation', 'link']);
  for (const proof of proofs) expect(await verdicts(proof)).toEqual(['valid', 'valid']);
  const forgeries = [proofs[4], proofs.at(-3)].flatMap((proof) => [...withOneChange(proof)]);
  expect(forgeries.length).toBeGreaterThan(2 * 18);
  for (const forgery of forgeries)
    expect([forgery, await verdicts(forgery)]).toEqual([forgery, ['invalid', 'invalid']]);
  await seller.close();
});

test('a saved proof goes stale, `purser verify` says so, and a fresh one holds', async () => {
  const agent = await newCompact(shared);
  const { payment } = await agent.pay('1');
  const file = join(temporaryFolder(), 'proof.json');
  const env = { SOLANA_RPC_URL: shared.rpcUrl, PURSER_PROGRAM_ID: shared.programId };
  const saved = await agent.proof(payment);
  writeFileSync(file, JSON.stringify(saved));
  expect((await runPurser(['verify', file], env)).code).toBe(0);

  await agent.pay('1');

  expect([await verifyAsStranger(saved, shared), (await runPurser(['verify', file], env)).code]).toEqual([
    'stale',
    3,
  ]);
  expect(await verdicts(await agent.proof(payment))).toEqual(['valid', 'valid']);
  rmSync(join(file, '..'), { recursive: true });
});

test('entries reach exports, and webhooks in the formats of other services', async () => {
  const agent = await newCompact(shared);
  const formats = {
    fixer: 'payment.confirmed',
    fervus: 'transaction.completed',
    agentwallex: 'payment.completed',
  };
  for (const [format, event] of Object.entries(formats))
    await agent.org.post('/v1/webhooks', { url: `${agent.hooks.url}/${format}`, format, events: [event] });
  const { body } = await agent.batch([{ amount: '1' }]);
  const [{ signature }] = body.payments;

  const exported = await Promise.all(
    [false, true].map(async (all_columns) => {
      const { id } = await agent.org.post('/v1/exports', { format: 'csv', all_columns });
      return (
        await eventually(() =>
          agent.org
            .send('GET', `/v1/exports/${id}/download`)
            .then(({ status, text }) => status === 200 && text),
        )
      ).split('\r\n');
    }),
  );

  expect(exported[1].slice(0, 2)).toEqual([
    `${exported[0][0]},ledger_index,ledger_signature,batch_id,network,chain_memo,metadata,outcome,http_status`,
    `${exported[0][1]},0,${signature},${body.id},solana,,{},,`,
  ]);
  const bodyAt = async (format) =>
    (await eventually(() => agent.hooks.requests.find(({ path }) => path === `/${format}`))).json;
  expect([
    (await bodyAt('fixer')).data.txHash,
    (await bodyAt('fervus')).tx_signature,
    (await bodyAt('agentwallex')).data.hash,
  ]).toEqual(Array(3).fill(signature));
});
