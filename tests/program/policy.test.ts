import { decodePolicyDraft } from '../support/product/networks.js';
import { domains, Ledger, payer, USDC } from './ledger.js';
import { fullPolicy } from './scene.js';

const ledger = new Ledger();
const { program } = ledger;

function lists(prefix: string, allowed: number, blocked: number) {
  return {
    allowedDomainHashes: domains(`${prefix}-allowed`, allowed),
    blockedDomainHashes: domains(`${prefix}-blocked`, blocked),
  };
}

/** The three stages and the commit of a policy with full lists. */
function steps(wallet, version: bigint, prefix = `v${version}`) {
  const all = program.policyTransactions({ ...wallet.keys, version, policy: lists(prefix, 32, 32) }).flat();
  return { stages: all.slice(0, -1), commit: all.at(-1) };
}

function errorsOf(instructions) {
  return instructions.map((instruction) => ledger.send(instruction).error);
}

test('an empty policy has no limits and a threshold of 10 USDC', () => {
  const wallet = ledger.createWallet({ policy: {} });
  expect(wallet.policy()).toEqual({
    agentWallet: wallet.address,
    version: 1n,
    dailyBudget: 0n,
    perCallLimit: 0n,
    rateLimitCalls: 0,
    rateLimitWindowSecs: 0,
    highValueThreshold: 10n * USDC,
    allowedDomainHashes: [],
    blockedDomainHashes: [],
  });
  expect(wallet.settle(1000n * USDC).error).toBeNull();
});

test('a policy is replaced whole as its lists grow and shrink', () => {
  const wallet = ledger.createWallet({ policy: lists('first', 1, 0) });
  wallet.setPolicy(fullPolicy);
  expect(wallet.policy()).toMatchObject(fullPolicy);
  wallet.setPolicy(lists('third', 0, 2));
  expect(wallet.policy()).toMatchObject({ ...lists('third', 0, 2), dailyBudget: 0n, version: 3n });
});

test('lists of every total length fit their transactions, with and without registration', () => {
  for (let total = 0; total <= 64; total++) {
    const policy = { ...fullPolicy, ...lists('any', Math.ceil(total / 2), Math.floor(total / 2)) };
    const wallet = ledger.newWallet();
    const transactions = program.registrationTransactions({ ...wallet.keys, version: 0n, policy });
    for (const instructions of transactions) ledger.confirm(instructions);
    expect(wallet.policy()).toMatchObject(policy);
    expect(transactions.length === 1).toBe(total <= 17);
    expect(wallet.setPolicy(policy).length === 1).toBe(total <= 23);
  }
});

test('a late or repeated change loses, staged or not', () => {
  const wallet = ledger.createWallet();
  const late = steps(wallet, 4n);
  errorsOf(late.stages);
  wallet.setPolicy({ dailyBudget: 5n }, 5n);
  expect(() => wallet.setPolicy({}, 4n)).toThrow('StaleVersion');
  expect(() => wallet.setPolicy({}, 5n)).toThrow('StaleVersion');
  expect(errorsOf([late.stages[0], late.commit])).toEqual(['StaleVersion', 'StaleVersion']);
  expect(wallet.policy()).toMatchObject({ version: 5n, dailyBudget: 5n });
});

test('staging changes nothing until the commit, which returns the rent of the draft', () => {
  const wallet = ledger.createWallet({ policy: fullPolicy });
  const draft = program.addresses.policyDraft(wallet.agentId);
  const { stages, commit } = steps(wallet, 2n);
  expect(errorsOf([...stages.toReversed(), stages[1]])).toEqual([null, null, null, null]);
  expect(decodePolicyDraft(ledger.data(draft))).toMatchObject({ agentWallet: wallet.address, version: 2n });
  expect(wallet.policy()).toMatchObject(fullPolicy);

  const expected = ledger.lamports(payer) + ledger.lamports(draft) - 10_000n;
  ledger.confirm(commit);
  expect(wallet.policy()).toMatchObject(lists('v2', 32, 32));
  expect([ledger.data(draft), ledger.lamports(payer)]).toEqual([null, expected]);
});

test('a commit with chunks missing is refused', () => {
  const { stages, commit } = steps(ledger.createWallet(), 1n);
  expect(errorsOf([commit, stages[0], stages[2], commit])).toEqual([
    'PolicyDraftMismatch',
    null,
    null,
    'PolicyDraftMismatch',
  ]);
});

test('chunks of two versions are never committed together', () => {
  const wallet = ledger.createWallet();
  const [older, newer] = [steps(wallet, 1n), steps(wallet, 2n)];
  errorsOf([...older.stages, newer.stages[0]]);
  expect(errorsOf([older.commit, older.stages[0], newer.commit])).toEqual([
    'StaleVersion',
    'StaleVersion',
    'PolicyDraftMismatch',
  ]);
  errorsOf([...newer.stages.slice(1), newer.commit]);
  expect(wallet.policy()).toMatchObject(lists('v2', 32, 32));
});

test('chunks of two policies that claim one version are never committed together', () => {
  const wallet = ledger.createWallet();
  const [one, other] = [steps(wallet, 1n, 'one'), steps(wallet, 1n, 'other')];
  errorsOf([...one.stages, other.stages[1]]);
  expect(errorsOf([one.commit, other.commit])).toEqual(['PolicyDraftMismatch', 'PolicyDraftMismatch']);
});

test('lamports sent to the policy and the draft in advance stop nothing', () => {
  const wallet = ledger.createWallet();
  ledger.sendLamports(program.addresses.policy(wallet.agentId), 1_000_000n);
  ledger.sendLamports(program.addresses.policyDraft(wallet.agentId), 10n ** 9n);
  expect(wallet.settle(20n * USDC).error).toBeNull();
  wallet.setPolicy(fullPolicy);
  expect(wallet.policy()).toMatchObject(fullPolicy);
});

test('the client refuses a 33rd domain and a negative limit', () => {
  const wallet = ledger.newWallet();
  expect(() => wallet.setPolicy(lists('long', 0, 33))).toThrow('at most 32');
  expect(() => wallet.setPolicy({ dailyBudget: -1n })).toThrow('out of range');
});
