import { randomUUID } from 'node:crypto';
import { spawnApi } from '../../support/cli.js';
import { networksOf, officialFetch } from '../../support/networks.js';
import { newOrg } from '../../support/org.js';
import { startReceiver } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { eventually, latch } from '../../support/wait.js';
import { putOnSale } from './buyer.js';

const STEPS = [
  'the sale is stored',
  'the upstream has the request',
  'the upstream has replied',
  'it is settled',
];

describe.each(networksOf(shared))('on $name', ({ newClient, newPayee, balance }) => {
  test.concurrent.each(STEPS)(
    'a sale is settled at most once if the API is killed once %s',
    async (step) => {
      const [org, api] = await Promise.all([newOrg(shared, 0n), spawnApi(shared.env)]);
      const reached = latch();
      const upstream = await startReceiver(async (_request, response) => {
        if (step === STEPS[1]) reached.open();
        if (step === STEPS[0] || step === STEPS[1]) await api.exited;
        response.end('sunny', () => step === STEPS[2] && setTimeout(reached.open, 20));
      });
      const { slug, pay_to } = await putOnSale(org, 'endpoints', {
        pay_to: newPayee(),
        upstream_url: upstream.url,
      });
      const buy = officialFetch(await newClient());
      const sales = () => org.all('/v1/sales');

      const first = buy(`${api.url}/e/${slug}`, { headers: { 'idempotency-key': randomUUID() } }).catch(
        () => undefined,
      );
      if (step === STEPS[0]) await eventually(async () => (await sales()).length > 0);
      else await (step === STEPS[3] ? eventually(() => balance(pay_to)) : reached.opened);
      await api.stop('SIGKILL');
      await first;
      const repeated = await eventually(async () => {
        const { status } = await fetch(`${shared.apiUrl}/e/${slug}`, { headers: buy.lastHeaders });
        return (await sales()).every((sale) => sale.status !== 'pending') && status !== 503 && status;
      }, 150_000);

      const settled = (await sales()).filter(({ status }) => status === 'settled');
      expect(await balance(pay_to)).toBe(BigInt(settled.length) * 10_000n);
      expect([settled.length, repeated === 200]).toEqual(settled.length > 0 ? [1, true] : [0, false]);
      expect((await org.get('/v1/reports/sales')).total).toBe(settled.length > 0 ? '0.01' : '0.00');
    },
    240_000,
  );
});
