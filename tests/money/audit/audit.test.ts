import { mintUsdc } from '../../../src/dev/chain/faucet.js';
import { raw } from '../../../src/platform/db/database.js';
import { randomAddress } from '../../support/api.js';
import { runPurser } from '../../support/cli.js';
import { PROOF_HASH, refundAsStranger, timerIsSet, twoAgents } from '../../support/escrow.js';
import { newOrg } from '../../support/org.js';
import { type AuditReport, markOutOfSync, runAudit } from '../../support/product/money.js';
import {
  associatedTokenAddress,
  ownerOf,
  pollAccounts,
  solanaAuditor,
} from '../../support/product/networks.js';
import { callRpc } from '../../support/rpc-messages.js';
import { startX402Seller } from '../../support/sellers.js';
import { startStack } from '../../support/stack.js';
import { eventually } from '../../support/wait.js';

// Deposits and overdue escrows are booked only where a test asks for it.
const stack = await startStack({ jobs: [] });
const { db, chain } = stack.solana;
afterEach(() => stack.proxy.reset());
afterAll(() => stack.stop());

const auditOf = ({ id }, database = db) =>
  runAudit({ db: database, auditors: [solanaAuditor({ db: database, chain })] }, { orgId: id, lagMs: 0 });
const named = ({ differences }) => differences.map(({ kind, id, field }) => `${kind} ${id} ${field}`);
const NONE = { treasury: 0, wallet: 0, payment: 0, escrow: 0 };

const org = await newOrg(stack);
const { sender, receiver, lock, ask, act } = await twoAgents(org, {
  per_payment_limit: '200',
  approval_threshold: '20',
  rate_limit: { calls: 100, window_seconds: 3600 },
});
const pay = async (...args) => (await org.pay(sender, ...args)).payment;
const ended = async (...actions) => {
  const escrow = await lock({ amount: '2' });
  for (const [action, body] of actions) await act(escrow, action, body);
  return escrow;
};
const seller = await startX402Seller(stack);
afterAll(() => seller.close());

const settled = await pay('1', { endpoint: 'https://api.example.com/a' });
const [child, blocked, failed, waiting, bought, locked, disputed, released, refunded, refused] =
  await Promise.all([
    pay('1', { parent_id: settled.id }),
    pay('201'),
    pay('150'),
    pay('20'),
    org.post('/v1/pay', { agent_id: sender.id, endpoint: seller.url }).then(({ payment }) => payment),
    lock({ proof_hash: PROOF_HASH }),
    ended(['dispute', { reason: 'Late' }]),
    ended(['release']),
    ended(['dispute', { reason: 'Late' }], ['resolve', { outcome: 'refund' }]),
    ask({ amount: '201' }).then(({ escrow }) => escrow),
    org.post(`/v1/wallets/${sender.id}/withdraw`, { amount: '3' }),
  ]);
await eventually(async () => (await org.get(`/v1/payments/${bought.id}`)).status === 'settled');
await pollAccounts(stack.solana, new AbortController().signal);

/** Audits the database as it would be after the statements, and leaves it as it was. */
async function auditTampered(...statements: string[]) {
  const undo = new Error('undo');
  let report: AuditReport | undefined;
  await db
    .transaction(async (tx) => {
      for (const statement of statements) expect(await tx.run(raw(statement))).toBeGreaterThan(0);
      report = await auditOf(org, tx);
      throw undo;
    })
    .catch((error) => expect(error).toBe(undo));
  return report;
}

const set = (table, { id }, change) =>
  `update ${table} set ${change} where ${table === 'accounts' ? `pocket = 'available' and owner` : 'id'} = '${id}'`;

test('untouched books have no difference', async () => {
  expect(await auditOf(org)).toEqual({
    checked: { treasury: 1, wallet: 2, payment: 6, escrow: 5 },
    in_flight: { ...NONE, payment: 1 },
    difference_count: 0,
    differences: [],
  });
});

test.each([
  ['payment', 'amount', settled, 'spends', 'amount = amount + 1'],
  ['payment', 'amount', blocked, 'spends', 'amount = 1'],
  ['payment', 'amount', bought, 'spends', 'amount = 1'],
  ['payment', 'payee', settled, 'payments', `payee = '${randomAddress()}'`],
  ['payment', 'protocol', settled, 'spends', "protocol = 'mpp'"],
  ['payment', 'endpoint_hash', settled, 'spends', "endpoint_hash = sha256('b')"],
  ['payment', 'parent', child, 'spends', 'parent_id = null'],
  ['payment', 'record_address', child, 'spends', `record_address = '${settled.record_address}'`],
  ['payment', 'signature', settled, 'payments', "signature = 'forged'"],
  ['payment', 'slot', settled, 'payments', 'slot = slot + 1'],
  ['payment', 'status', settled, 'payments', "status = 'failed'"],
  ['payment', 'status', settled, 'payments', "status = 'pending'"],
  ['payment', 'status', blocked, 'payments', "status = 'settled'"],
  ['payment', 'status', failed, 'payments', "status = 'settled'"],
  ['payment', 'status', waiting, 'payments', "status = 'settled'"],
  ['escrow', 'amount', locked, 'spends', 'amount = 1'],
  ['escrow', 'amount', refused, 'spends', 'amount = 1'],
  ['escrow', 'deadline', locked, 'escrows', 'deadline = deadline + 1'],
  ['escrow', 'proof_hash', locked, 'escrows', 'proof_hash = null'],
  ['escrow', 'status', locked, 'escrows', "status = 'disputed'"],
  ['escrow', 'status', disputed, 'escrows', "status = 'locked'"],
  ['escrow', 'status', released, 'escrows', "status = 'refunded'"],
  ['escrow', 'record_address', released, 'escrows', "status = 'locked'"],
  ['escrow', 'status', refunded, 'escrows', "status = 'released'"],
  ['wallet', 'balance', sender, 'accounts', 'balance = balance + 1'],
  ['wallet', 'balance', receiver, 'accounts', 'balance = balance - 1'],
  ['wallet', 'reserved', sender, 'accounts', 'reserved = 0, spending = 0'],
  ['wallet', 'withdrawing', sender, 'accounts', 'reserved = reserved + 1'],
  ['wallet', 'daily_spend', sender, 'wallets', 'daily_spend = 0'],
  ['wallet', 'rate_calls', sender, 'wallets', 'rate_calls = 0'],
  ['wallet', 'next_sequence', sender, 'wallets', 'next_sequence = 2'],
  ['wallet', 'frozen', sender, 'wallets', 'frozen = true'],
  ['wallet', 'policy', sender, 'wallets', 'policy_id = null'],
  ['treasury', 'balance', org, 'accounts', 'balance = balance - 1'],
])('the audit names the %s whose %s was tampered with (case %#)', async (kind, field, row, table, change) => {
  expect(named(await auditTampered(set(table, row, change)))).toContain(`${kind} ${row.id} ${field}`);
});

test('books that were altered so that they still add up differ from the chain', async () => {
  const report = await auditTampered(
    `update transfers set amount = amount + 1 where wallet_id = '${sender.id}' and kind = 'funding'`,
    `insert into postings (id, kind, network, from_owner, from_pocket, to_owner, to_pocket, amount)
     values ('forged', 'funding', 'solana', '${org.id}', 'available', '${sender.id}', 'available', 1)`,
  );
  expect(named(report)).toEqual([`treasury ${org.id} balance`, `wallet ${sender.id} balance`]);
  expect(report.differences[0].message).toBe(
    'balance is 99902.999999 in the database, but 99903.00 on the chain',
  );
});

test('a payment, a violation and an escrow that the database has lost are named by their address', async () => {
  const report = await auditTampered(
    `delete from payments where id in ('${child.id}', '${blocked.id}')`,
    `delete from escrows where id = '${locked.id}'`,
    `delete from spends where id in ('${blocked.id}', '${locked.id}')`,
  );
  const records = report.differences.filter(({ kind }) => kind === 'record');
  expect(Object.fromEntries(records.map(({ id, message }) => [id, message]))).toEqual({
    [child.record_address]: expect.stringContaining(child.id),
    [blocked.record_address]: expect.stringContaining('violation, 201.00 USDC'),
    [locked.address]: expect.stringContaining('an open escrow, 10.00 USDC'),
  });
});

test('a wallet and a record that were written past the gateway with its key are named', async () => {
  const bypassed = await newOrg(stack);
  const wallet = await bypassed.newWallet();
  const owner = await ownerOf(stack.services, bypassed.id);
  const keys = { owner: owner.publicKey, payer: chain.feePayer.publicKey };
  const { addresses, registerAgent, recordPolicyViolation } = chain.program;
  const instructions = [
    registerAgent({ ...keys, agentId: 'hidden' }),
    recordPolicyViolation({ ...keys, agentId: wallet.id, sequence: 3n, amount: 1n, reference: 'theirs' }),
  ];
  await chain.execute({
    id: 'bypass',
    orgId: bypassed.id,
    instructions,
    signers: [owner],
    signal: new AbortController().signal,
  });

  expect(named(await auditOf(bypassed))).toEqual([
    `wallet ${addresses.wallet('hidden')} missing`,
    `record ${addresses.record(wallet.id, 3n)} missing`,
    `wallet ${wallet.id} total_payments`,
    `wallet ${wallet.id} next_sequence`,
  ]);
});

test('a wallet that a worker stops in the middle of its audit is named', async () => {
  const robbed = await newOrg(stack);
  const wallet = await robbed.newWallet();
  const owner = await ownerOf(stack.services, robbed.id);
  const destinationTokenAccount = associatedTokenAddress(owner.publicKey, chain.program.usdcMint);
  const terms = { agentId: wallet.id, owner: owner.publicKey, destinationTokenAccount, amount: 1n };
  await chain.execute({
    id: 'taken',
    orgId: robbed.id,
    instructions: [chain.program.withdraw(terms)],
    signers: [owner],
    signal: AbortSignal.timeout(30_000),
  });
  const auditor = solanaAuditor({ db, chain });
  const passes = [];
  async function wallets(ids) {
    stack.proxy.set({
      async onRequest() {
        stack.proxy.reset();
        await markOutOfSync(stack.services, wallet.id, 'the database lacks a withdrawal');
      },
    });
    passes.push(await auditor.wallets(ids));
    return passes.at(-1);
  }

  const report = await runAudit({ db, auditors: [{ ...auditor, wallets }] }, { orgId: robbed.id, lagMs: 0 });

  expect(passes[0]).toEqual([{ id: wallet.id, mismatches: [], isInFlight: true }]);
  expect(named(report)).toContain(`wallet ${wallet.id} stopped`);
});

test('what the chain has done and Purser has yet to book counts as in flight, and as no difference', async () => {
  const busy = await newOrg(stack);
  const agents = await twoAgents(busy);
  const payer = await busy.newWallet();
  const escrow = await agents.lock({ timeout_seconds: 600 });
  await timerIsSet(stack.services.workflows.client, escrow);
  stack.chain.advanceClock(600);
  await refundAsStranger(stack, escrow);
  await mintUsdc(stack.rpcUrl, agents.receiver.address, 5n);

  let report: AuditReport | undefined;
  stack.proxy.set({
    async onRequest({ method, params }) {
      if (method !== 'sendTransaction') return;
      stack.proxy.reset();
      await callRpc(stack.rpcUrl, method, params);
      report = await auditOf(busy);
    },
  });
  await busy.pay(payer, '1');
  await eventually(() => report);

  expect(report).toMatchObject({
    differences: [],
    in_flight: { treasury: 1, wallet: 3, payment: 1, escrow: 1 },
  });
});

test('purser audit needs only the database and the chain, and exits with 1 on a difference', async () => {
  const needed = [
    'DATABASE_URL',
    'SOLANA_RPC_URL',
    'PURSER_PROGRAM_ID',
    'PURSER_USDC_MINT',
    'PURSER_FEE_PAYER',
  ];
  const env = Object.fromEntries(needed.map((name) => [name, stack.env[name]]));
  const tampered = await newOrg(stack, 0n);
  await db.run(raw(`insert into accounts values ('${tampered.id}', 'solana', 'available', 1)`));

  const [clean, all] = await Promise.all([
    runPurser(['audit', '--org', org.id, '--json'], env),
    runPurser(['audit'], env),
  ]);
  expect([clean.code, JSON.parse(clean.stdout).checked.payment]).toEqual([0, 6]);
  expect(clean.stderr).toContain('Checked so far');
  expect(all.code).toBe(1);
  expect(all.stdout).toContain(
    `treasury ${tampered.id}: balance is 0.000001 in the database, but 0.00 on the chain`,
  );
  await expect(auditOf({ id: 'org_none' })).rejects.toThrow('There is no organisation org_none');
});
