import { formatAmount } from '../../../src/contracts/amount.js';
import { mintUsdcAt } from '../../../src/dev/anvil/faucet.js';
import { onTempo, startTempoSeller, tempoOf } from '../../support/tempo.js';
import { eventually } from '../../support/wait.js';
import { newCaller } from '../proxy/caller.js';

/** As `newCaller`, with 20 USDC on Tempo too, out of a treasury that has had 100 there. */
export async function newTempoAgent(stack, fields = {}) {
  const agent = await newCaller(stack, fields);
  const { org, wallet } = agent;
  const tempo = tempoOf(stack);
  const treasury = onTempo(await org.get('/v1/org')).address;
  await mintUsdcAt(stack.tempoRpcUrl, treasury, 100_000_000n);
  await org.post(`/v1/wallets/${wallet.id}/fund`, { amount: '20', network: 'tempo' });
  const { address } = onTempo(wallet);

  /** The books and Tempo both have `balance`, and nothing is reserved. */
  const expectTempo = (balance: string) =>
    eventually(async () => {
      expect(onTempo(await agent.read())).toMatchObject({ available: balance, reserved: '0.00' });
      expect(formatAmount(await tempo.balance(address))).toBe(balance);
      return true;
    }, 30_000);
  const payOnTempo = (amount, more = {}, headers = {}) =>
    agent.pay(amount, { to: agent.payee, network: 'tempo', ...more }, headers);
  return { ...agent, tempo, tempoTreasury: treasury, tempoAddress: address, expectTempo, payOnTempo };
}

/** mppx's seller, with `onPaid`, `serve` and `collect` as a scripted one has them. */
export async function startTempoScriptedSeller(stack) {
  const seller = await startTempoSeller(stack);
  seller.intercept = (response, collect) => seller.onPaid(Object.assign(response, { collect }));
  seller.serve = (response) => response.collect();
  seller.collect = async (authorization) => {
    seller.onPaid = seller.serve;
    return { success: (await fetch(seller.url, { headers: { authorization } })).ok };
  };
  return seller;
}
