import { idOf } from '../../../src/dev/chain/wire.js';
import { sql } from '../../../src/platform/db/database.js';
import { transactionOf } from '../../support/rpc-messages.js';
import { startStack } from '../../support/stack.js';
import { newBaseAgent } from '../base/agent.js';

const stack = await startStack({ base: true });
afterAll(() => stack.stop());

test('every transaction is in the database before a node sees it, on both networks', async () => {
  const sent = { solana: [], base: [] };
  async function note(network, stored) {
    sent[network].push((await stack.services.db.first(stored)) ? 'stored' : 'not stored');
  }
  stack.proxy.set({
    async onRequest(request) {
      if (request.method !== 'sendTransaction') return;
      await note(
        'solana',
        sql`select from chain_transactions where signature = ${idOf(transactionOf(request))}`,
      );
    },
  });
  stack.baseProxy.set({
    async onRequest({ method, params }) {
      if (method === 'eth_sendRawTransaction')
        await note('base', sql`select from relay_transactions where bytes = ${params[0]}`);
    },
  });

  const agent = await newBaseAgent(stack);
  const answers = [await agent.pay('1'), await agent.payOnBase('1')];
  await agent.change({ ledger: 'compact' });
  answers.push(await agent.batch([{ amount: '1' }, { amount: '2' }]));
  await agent.org.post(`/v1/wallets/${agent.wallet.id}/withdraw`, { amount: '1' });

  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200]);
  expect([new Set(sent.solana), new Set(sent.base)]).toEqual([new Set(['stored']), new Set(['stored'])]);
});
