import { twoAgents } from '../support/escrow.js';
import { newOrg } from '../support/org.js';
import { SHIPPED_REVISION } from '../support/product/networks.js';
import { revision1ProgramPath } from '../support/programs.js';
import { startStack } from '../support/stack.js';

const stack = await startStack({ programPath: revision1ProgramPath() });
afterAll(() => stack.stop());

test("a gateway on release 1.0.0's program says so in its log and its metrics", async () => {
  const metrics = await (await fetch(`${stack.apiUrl}/metrics`)).text();

  expect(metrics).toContain(`\npurser_program_revisions_behind ${SHIPPED_REVISION - 1}\n`);
  expect(stack.logLines.filter((line) => line.includes('purser program deploy'))).toEqual([
    expect.stringContaining('revision 1'),
  ]);
});

test('and still settles payments', async () => {
  const org = await newOrg(stack);

  expect(await stack.solana.chain.supports('settle_payment_to')).toBe(false);
  expect((await org.pay(await org.newWallet(), '1')).body).toMatchObject({ status: 'settled' });
});

test('but makes no compact wallet, and says what is missing', async () => {
  const org = await newOrg(stack);

  const refused = await org.send('POST', '/v1/wallets', { agent_id: 'early', ledger: 'compact' });

  expect(refused.status).toBe(409);
  expect(refused.body.error.code).toBe('program_outdated');
});

test('and splits no escrow, which a concession still ends', async () => {
  const { lock, act } = await twoAgents(await newOrg(stack));
  const escrow = await lock();
  await act(escrow, 'dispute', { reason: 'Late' });

  const { status, body } = await act(escrow, 'resolve', { outcome: 'split', amount: '1' });

  expect([status, body.error.code]).toEqual([409, 'program_outdated']);
  expect((await act(escrow, 'concede', { party: 'sender' })).body.status).toBe('released');
});
