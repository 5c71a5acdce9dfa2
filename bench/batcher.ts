import { EventEmitter, once } from 'node:events';
import type { PaymentBatch } from '../src/contracts/schemas/payment-batch.js';
import { newOrg } from '../tests/support/org.js';
import { newPayee } from '../tests/support/sellers.js';
import { ENDPOINT, POLICY } from './payer.js';
import type { Rig } from './rig.js';
import { receive } from './server.js';

export const BATCH_SIZE = 1000;
const PAYEES = 10;

export interface Batcher {
  /** One whole batch: ends when it is answered, all settled, and the webhook of each payment has arrived in order. */
  pay(): Promise<PaymentBatch>;
  close(): void;
}

export async function newBatcher(rig: Rig): Promise<Batcher> {
  const org = await newOrg(rig);
  const wallet = await org.newWallet({ policy: POLICY, ledger: 'compact', funds: '10000' });
  const payees = await Promise.all(Array.from({ length: PAYEES }, () => newPayee(rig)));
  const arrivals = new EventEmitter();
  const arrived = new Map<string, number>();
  let [lastSequence, count] = [0, 0];
  const receiver = await receive((body, response) => {
    response.end();
    const { sequence, data } = JSON.parse(body);
    const [name, index] = data.memo.split('/');
    if (sequence <= lastSequence || Number(index) !== (arrived.get(name) ?? 0))
      arrivals.emit('error', new Error(`${data.memo} is out of order`));
    lastSequence = sequence;
    arrived.set(name, Number(index) + 1);
    if (Number(index) === BATCH_SIZE - 1) arrivals.emit(name);
  });
  await org.post('/v1/webhooks', { url: receiver.url, events: ['payment.settled'] });

  async function pay(): Promise<PaymentBatch> {
    const name = `batch ${++count}`;
    const payments = Array.from({ length: BATCH_SIZE }, (_, index) => ({
      to: payees[index % PAYEES],
      amount: '0.002',
      endpoint: ENDPOINT,
      memo: `${name}/${index}`,
    }));
    const [batch]: [PaymentBatch, unknown] = await Promise.all([
      org.post('/v1/payment-batches', { agent_id: wallet.agent_id, payments }, { 'idempotency-key': name }),
      once(arrivals, name),
    ]);
    if (batch.payments.some(({ status }) => status !== 'settled'))
      throw new Error(`${batch.id} is not all settled`);
    return batch;
  }
  return { pay, close: receiver.close };
}
