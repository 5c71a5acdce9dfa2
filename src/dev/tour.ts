import { ApiError, PolicyViolationError, Purser } from '../../clients/typescript/src/index.js';
import type { NetworkName } from '../contracts/schemas/network.js';
import { startTourReceiver } from './tour-receiver.js';

export const TOUR_AGENT = 'researcher';
export const TOUR_DOMAIN = 'api.example.com';
export function tourPayee(network: NetworkName): string {
  return network === 'solana'
    ? '9WzDXwBbmkg8ZTbNMqUxvQRAyrZzDsGYdLVL9zYtAWWM'
    : '0x209693Bc6afc0C5328bA36FaF03C514EF312287C';
}

const FORECAST_SLUG = 'tour-forecast';

interface Demo {
  apiUrl: string;
  apiKey: string;
  demoUrl: string;
}

/** The demo API has another port at each start. A folder that had no tour has nothing to update. */
export async function reconnectDemo({ apiUrl, apiKey, demoUrl }: Demo): Promise<void> {
  const { endpoints } = new Purser({ baseUrl: apiUrl, apiKey, maxRetries: 0 });
  await endpoints.update(FORECAST_SLUG, { upstream_url: demoUrl }).catch((error) => {
    if (!(error instanceof ApiError)) throw error;
  });
}

/** Uses the running API as any client would, and prints what it answers. */
export async function playTour({
  apiUrl,
  apiKey,
  demoUrl,
  write,
}: Demo & { write: (text: string) => void }): Promise<void> {
  const print = (line: string): void => write(`${line}\n`);
  const purser = new Purser({ baseUrl: apiUrl, apiKey });
  const { default_network, base } = await purser.org.get();
  const [payee, hasLedger] = [tourPayee(default_network), default_network === 'solana'];
  const receiver = await startTourReceiver();
  const webhook = await purser.webhooks.create({
    url: receiver.url,
    events: ['payment.settled', 'payment.blocked'],
  });

  async function showWebhook(paymentId: string): Promise<void> {
    const { type } = await receiver.eventAbout(paymentId, webhook.signing_secret);
    print(`     The webhook ${type} arrived, and its signature is verified.`);
  }

  try {
    print('\nA short tour, on the real parts:\n');
    const policy = await purser.policies.create({
      name: 'Research',
      per_payment_limit: '5.00',
      daily_budget: '25.00',
    });
    await purser.wallets.create({
      agent_id: TOUR_AGENT,
      policy_id: policy.id,
      ...(hasLedger && { ledger: 'compact' }),
    });
    const { balance } = await purser.wallets.fund(TOUR_AGENT, { amount: '100.00' });
    print(
      `  1. The agent "${TOUR_AGENT}" holds ${balance} USDC, and may pay ${policy.per_payment_limit} at a time.`,
    );

    const request = { agent_id: TOUR_AGENT, to: payee, endpoint: `https://${TOUR_DOMAIN}/search` };
    const paid = await purser.payments.create({ ...request, amount: '2.50' });
    const where = hasLedger
      ? `as entry ${paid.ledger_entry?.index} of its ledger on the chain`
      : `in block ${paid.slot} of Base`;
    print(`  2. It pays ${paid.amount}: ${paid.status}, ${where}.`);
    await showWebhook(paid.id);

    const refused = await purser.payments.create({ ...request, amount: '40.00' }).catch((error) => {
      if (error instanceof PolicyViolationError && error.payment) return error.payment;
      throw error;
    });
    print(
      `  3. It tries ${refused.amount}: ${refused.status} by ${refused.violation?.rule}${hasLedger ? ', which gets an entry too' : ''}.`,
    );
    await showWebhook(refused.id);

    // The manual's examples buy this.
    await purser.products.create({
      slug: 'tour-tides',
      price: '0.01',
      pay_to: payee,
      content: 'High tide is at 06:42.',
    });
    await purser.endpoints.create({
      slug: FORECAST_SLUG,
      price: '0.01',
      pay_to: payee,
      upstream_url: demoUrl,
      stream: true,
    });
    const reply = await purser.fetch(
      `${apiUrl}/e/${FORECAST_SLUG}`,
      {},
      { stream: true, agent_id: TOUR_AGENT },
    );
    if (!reply.ok) throw new Error(`The tour's paid call failed: ${await reply.text()}`);
    write(
      `  4. It calls an API through the proxy, pays ${reply.headers.get('purser-amount')} and reads a stream:\n     `,
    );
    for await (const words of reply.body?.pipeThrough(new TextDecoderStream()) ?? []) write(words);
    await showWebhook(reply.headers.get('purser-payment') ?? '');

    if (!base || default_network === 'base') return;
    await purser.wallets.fund(TOUR_AGENT, { amount: '10.00', network: 'base' });
    const onBase = await purser.payments.create({ ...request, to: tourPayee('base'), amount: '0.002' });
    print(
      `  5. It pays ${onBase.amount} on Base, under the same policy: ${onBase.status} in block ${onBase.slot}.`,
    );
    await showWebhook(onBase.id);
  } finally {
    await purser.webhooks.delete(webhook.id).finally(receiver.close);
  }
}
