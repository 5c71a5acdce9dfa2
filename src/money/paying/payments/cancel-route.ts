import { payment } from '../../../contracts/schemas/payment.js';
import { decision } from '../../../contracts/schemas/spend.js';
import { ApiError } from '../../../platform/errors.js';
import { NODE_PATIENCE_MS, unlessSlow } from '../../../platform/unless-slow.js';
import { type PaymentRow, readPayment } from '../../../store/spends.js';
import { type Route, route } from '../../services.js';
import { refuseIfForgotten } from '../spends/decision-routes.js';
import { presentPayment } from '../spends/present.js';
import { NOT_ADMITTED } from '../spends/stop.js';
import { paymentFor } from './create.js';
import { stopPayment } from './parents.js';

function whyNot({ status, state }: PaymentRow): string {
  if (status !== 'pending') return `it is ${status}`;
  return state === 'blocked'
    ? 'a rule has refused it already'
    : 'its transaction is signed, and only the chain can end it';
}

export const cancelRoute: Route = route({
  method: 'post',
  path: '/v1/payments/{id}/cancel',
  name: 'payments.cancel',
  summary: 'End a payment of which nothing has been signed, and those that wait for it',
  access: 'agent',
  body: decision,
  answer: payment,
  logsItself: true,
  async handle({ services, caller, param, body, commit, log }) {
    const asked = await paymentFor(services.db, caller, param('id'));
    const { id, status } = asked;
    const { notary } = services.networks;
    const message = `It was cancelled${body.reason ? `: ${body.reason}` : '.'}`;
    // A restored database can lack the transaction that paid it. Stopping must work while the node is unavailable.
    const [isOnChain] = await Promise.all([
      asked.state === 'reserved' && notary && unlessSlow(notary.hasRecord(asked), NODE_PATIENCE_MS),
      (status === 'pending' || status === 'awaiting_approval') && refuseIfForgotten(services, id),
    ]);
    if (!isOnChain)
      await stopPayment(services, id, {
        failure: { code: 'cancelled', message, by: caller.actor },
        states: [...NOT_ADMITTED, 'reserved', 'in_doubt'],
        onStopped: (tx) => log(tx, id),
      });

    const row = await readPayment(services.db, id);
    const presented = presentPayment(services, row);
    if (row.failure?.code !== 'cancelled') {
      throw new ApiError(409, 'not_cancellable', `${id} cannot be cancelled: ${whyNot(row)}.`, {
        payment: presented,
      });
    }
    return commit(async () => presented);
  },
});
