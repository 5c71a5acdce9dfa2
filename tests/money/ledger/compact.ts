import { PublicKey } from '@solana/web3.js';
import { formatAmount, usdc } from '../../../src/contracts/amount.js';
import { chainOf } from '../../support/chain.js';
import { newOrg } from '../../support/org.js';
import { decodeLedger } from '../../support/product/networks.js';
import { subscribe } from '../../support/receiver.js';
import { eventually } from '../../support/wait.js';

/** A new organisation with one compact wallet, of 20 USDC unless `fields` say otherwise, and ways to use and check it. */
export async function newCompact(stack, fields = {}) {
  const org = await newOrg(stack);
  const hooks = await subscribe(org);
  const wallet = await org.newWallet({ ledger: 'compact', funds: '20', ...fields });
  const chain = chainOf(stack);
  const read = () => org.get(`/v1/wallets/${wallet.id}`);

  async function ledger() {
    const { ledger_address } = await read();
    return decodeLedger((await chain.connection.getAccountInfo(new PublicKey(ledger_address))).data);
  }

  const float = async () => chain.balance((await ledger()).spender.toBase58());

  /** Answers whatever came, with the payment from either place it can be. */
  async function buy(endpoint: string, more = {}, headers = {}) {
    const answer = await org.send(
      'POST',
      '/v1/pay',
      { agent_id: wallet.agent_id, endpoint, ...more },
      headers,
    );
    const { error, payment = error?.payment, response } = answer.body;
    return { status: answer.status, error, payment, response };
  }

  function batch(payments: object[], headers = {}) {
    const filled = payments.map((payment) => ({ to: org.payee, ...payment }));
    return org.send('POST', '/v1/payment-batches', { agent_id: wallet.agent_id, payments: filled }, headers);
  }

  const paymentOnce = ({ id }, isSo) =>
    eventually(async () => {
      const payment = await org.get(`/v1/payments/${id}`);
      return isSo(payment) && payment;
    });

  /** Once all is appended, the books and the chain both have `balance` left and `spent` today, and nothing reserved. */
  async function expectBooks(balance: string, spent: string) {
    await eventually(async () => {
      expect(await read()).toMatchObject({ balance, daily_spend: spent, reserved: '0.00' });
      expect(formatAmount((await chain.wallet(wallet.address)).dailySpend)).toBe(spent);
      expect((await chain.balance(wallet.address)) + (await float())).toBe(
        balance === '0.00' ? 0n : usdc(balance),
      );
      return true;
    }, 30_000);
  }

  return {
    org,
    wallet,
    hooks,
    chain,
    read,
    ledger,
    float,
    buy,
    batch,
    expectBooks,
    pay: (amount, more = {}, headers = {}) => org.pay(wallet, amount, more, headers),
    change: (changes) => org.patch(`/v1/wallets/${wallet.id}`, changes),
    ended: (payment) =>
      paymentOnce(payment, ({ status }) => ['settled', 'failed', 'blocked'].includes(status)),
    appended: (payment) => paymentOnce(payment, ({ ledger_entry }) => ledger_entry),
    proof: ({ id }) => org.get(`/v1/payments/${id}/proof`),
    /** A settled payment has an entry, and just the events that its outcome calls for. */
    async expectAnnounced(asked) {
      const { id, status, call } = await paymentOnce(asked, ({ ledger_entry }) => ledger_entry);
      const expected = [
        'payment.pending',
        'payment.settled',
        ...(call?.outcome === 'paid_no_content' ? ['payment.undelivered'] : []),
      ];
      expect([status, await this.eventsOf({ id }, expected.at(-1))]).toEqual(['settled', expected]);
    },
    /** The types of a payment's events, once the last has arrived. */
    async eventsOf({ id }, last: string) {
      const types = () =>
        hooks
          .events()
          .filter(({ data }) => data.id === id)
          .map(({ type }) => type);
      await eventually(() => types().includes(last));
      return types();
    },
  };
}
