import { callDataOf } from '../../support/product/networks.js';
import { shared } from '../../support/shared.js';
import { newBaseAgent, startBaseScriptedSeller } from './agent.js';
import { deploy, noisyProxyOf, revertingWith, transact } from './contracts.js';

test("a payee whose contract reverts with a rate limit's words is not taken for an outage", async () => {
  const [agent, seller] = await Promise.all([newBaseAgent(shared), startBaseScriptedSeller(shared)]);
  seller.terms.payTo = await deploy(shared, revertingWith('rate limit'));

  const { status, payment } = await agent.buy(seller.url);

  expect(status).toBe(200);
  expect((await agent.ended(payment)).status).toBe('settled');
  await seller.close();
});

test('a payment that its seller collects in a transaction with 12 MB of logs is booked', async () => {
  const [agent, seller] = await Promise.all([newBaseAgent(shared), startBaseScriptedSeller(shared)]);
  const to = await deploy(shared, noisyProxyOf(shared.baseUsdc, 38_000));
  seller.onPaid = (response) => response.end('content');
  const { payment } = await agent.buy(seller.url);
  const { authorization, signature } = seller.credentials[0].payload;
  const { from: payer, to: payee, value: amount } = authorization;

  await transact(shared, {
    to,
    data: callDataOf({ ...authorization, payer, payee, amount, signature }),
    gas: 16_000_000n,
  });

  expect((await agent.ended(payment)).status).toBe('settled');
  await agent.expectBase('19.75', '0.25');
  await seller.close();
});
