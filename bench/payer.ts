import { EventEmitter, once } from 'node:events';
import { request } from 'undici';
import type { Payment } from '../src/contracts/schemas/payment.js';
import type { Wallet } from '../src/contracts/schemas/wallet.js';
import type { Transit } from '../src/platform/transit.js';
import { newOrg } from '../tests/support/org.js';
import type { Rig } from './rig.js';
import { receive } from './server.js';

export interface Payer {
  org: Awaited<ReturnType<typeof newOrg>>;
  wallet: Wallet;
  /** One whole payment: ends when it is answered as settled and its webhook has arrived. */
  pay(): Promise<Payment>;
  close(): void;
}

const domains = (prefix: string): string[] =>
  Array.from({ length: 32 }, (_, index) => `${prefix}${index}.example`);

/** Every rule is set, both lists are full, and the domain is the last allowed one. */
export const POLICY = {
  per_payment_limit: '5',
  daily_budget: '100000',
  rate_limit: { calls: 1_000_000, window_seconds: 3600 },
  allowed_domains: domains('allowed'),
  blocked_domains: domains('blocked'),
};

export const ENDPOINT = 'https://allowed31.example/search';

/** With records the program enforces the whole policy too. */
export async function newPayer(
  rig: Rig,
  ledger: Wallet['ledger'] = 'records',
  transit?: Transit,
): Promise<Payer> {
  const org = await newOrg(rig, undefined, transit);
  const wallet = await org.newWallet({
    policy: { ...POLICY, ...(ledger === 'records' && { high_value_threshold: '0' }) },
    ledger,
    funds: '10000',
  });
  const arrivals = new EventEmitter().setMaxListeners(0);
  const receiver = await receive((body, response) => {
    response.end();
    arrivals.emit(JSON.parse(body).data.memo);
  });
  await org.post('/v1/webhooks', { url: receiver.url, events: ['payment.settled'] });
  let count = 0;

  async function pay(): Promise<Payment> {
    count += 1;
    const memo = `payment ${count}`;
    const arrived = once(arrivals, memo);
    const { statusCode, body } = await request(`${rig.apiUrl}/v1/payments`, {
      method: 'POST',
      headers: { authorization: `Bearer ${org.key}`, 'idempotency-key': memo },
      body: JSON.stringify({
        agent_id: wallet.agent_id,
        to: org.payee,
        amount: '0.01',
        endpoint: ENDPOINT,
        memo,
      }),
    });
    const text = await body.text();
    if (statusCode !== 200) throw new Error(`A payment answered ${statusCode}: ${text}`);
    await arrived;
    return JSON.parse(text);
  }
  return { org, wallet, pay, close: receiver.close };
}
