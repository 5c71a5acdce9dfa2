import { PublicKey } from '@solana/web3.js';
import { formatAmount } from '../../../src/contracts/amount.js';
import { chainOf } from '../../support/chain.js';
import { newOrg } from '../../support/org.js';
import { createProgram } from '../../support/product/networks.js';
import { subscribe } from '../../support/receiver.js';
import { eventually } from '../../support/wait.js';

const FUNDS = 10_000_000n;

/** A new organisation with one wallet of 10 USDC, and ways to buy with it and to check its books. */
export async function newBuyer(stack, policy = { daily_budget: '10' }) {
  const org = await newOrg(stack);
  const wallet = await org.newWallet({ funds: formatAmount(FUNDS), policy });
  const hooks = await subscribe(org);
  const chain = chainOf(stack);
  const { addresses } = createProgram({
    programId: new PublicKey(stack.programId),
    usdcMint: new PublicKey(stack.usdcMint),
  });

  /** Answers whatever came, with the payment from either place it can be. */
  async function buy(endpoint: string, fields = {}, headers = {}) {
    const answer = await org.send(
      'POST',
      '/v1/pay',
      { agent_id: wallet.agent_id, endpoint, ...fields },
      headers,
    );
    const { error, payment = error?.payment, response } = answer.body;
    return { status: answer.status, error, payment, response };
  }

  function ended({ id }) {
    return eventually(async () => {
      const payment = await org.get(`/v1/payments/${id}`);
      return ['settled', 'failed', 'blocked'].includes(payment.status) && payment;
    });
  }

  /** The wallet and its budget show that `spent` was paid and nothing is reserved, here and on the chain. */
  async function expectSpent(spent: bigint) {
    expect(await org.get(`/v1/wallets/${wallet.id}`)).toMatchObject({
      balance: formatAmount(FUNDS - spent),
      daily_spend: formatAmount(spent),
      reserved: '0.00',
    });
    expect(await chain.balance(wallet.address)).toBe(FUNDS - spent);
    expect((await chain.wallet(wallet.address)).dailySpend).toBe(spent);
  }

  /** The payment's hold has become a record of `paid`, its rent has gone back, and its event says the same. */
  async function expectClosed(payment, paid: bigint) {
    expect(await chain.entry(payment.record_address)).toMatchObject({
      kind: 'record',
      reference: payment.id,
      amountUsdc: paid,
      outcome: paid > 0n ? 'settled' : 'refunded',
      protocol: payment.protocol,
      payee: new PublicKey(payment.to),
    });
    const { connection } = chain;
    expect(await connection.getBalance(addresses.vault(wallet.id, BigInt(payment.sequence)))).toBe(0);
    const record = await connection.getAccountInfo(new PublicKey(payment.record_address));
    expect(record.lamports).toBe(await connection.getMinimumBalanceForRentExemption(record.data.length));

    const own = () => hooks.events().filter(({ data }) => data.id === payment.id);
    const last = payment.call.outcome === 'paid_no_content' ? 'undelivered' : payment.status;
    await eventually(() => own().some(({ type }) => type === `payment.${last}`));
    const events = own().filter(({ type }) => type.startsWith('payment.'));
    const expected = [...new Set(['pending', payment.status, last])].map((name) => `payment.${name}`);
    expect(events.map(({ type }) => type)).toEqual(expected);
    expect(events[1].data).toEqual(payment);
  }

  return { org, wallet, hooks, chain, buy, ended, expectSpent, expectClosed };
}
