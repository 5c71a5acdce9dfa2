import type { PurserEvent } from '../../../contracts/schemas/event.js';
import { type Format, hmac, is2xx, sameNames } from './format.js';
import { holdingIn, recipientOf, type Spend } from './spend.js';

function blocked(spend: Spend): object {
  const { violation } = spend;
  return {
    tx_id: spend.id,
    attempted_amount: spend.amount,
    recipient: recipientOf(spend),
    violation: violation && {
      rule: violation.rule === 'per_payment_limit' ? 'max_per_tx' : violation.rule,
      limit: violation.limit,
      attempted: violation.attempted,
    },
  };
}

/** In a flat body a bare `id` would pass for the event's, so it is named after its object. */
function flattened(idName: string, { id, ...fields }: { id: string }): object {
  return { [idName]: id, ...fields };
}

function fieldsOf({ type, data }: PurserEvent): object {
  switch (type) {
    case 'payment.pending':
    case 'payment.settled':
    case 'payment.failed':
      return {
        tx_id: data.id,
        tx_signature: data.signature,
        amount: data.amount,
        recipient: recipientOf(data),
        policy_triggered: false,
        on_chain_slot: 'slot' in data ? data.slot : null,
        ...(data.failure && { failure: data.failure }),
      };
    case 'payment.blocked':
    case 'payment.rate_limited':
      return blocked(data);
    case 'approval.requested':
      return flattened('tx_id', data);
    case 'wallet.created':
      return { agent_id: data.agent_id, solana_address: data.address };
    case 'wallet.funded':
      return { amount: data.amount, tx_signature: data.signature, current_balance: holdingIn(data).balance };
    case 'wallet.low_balance':
      return { current_balance: holdingIn(data).balance, threshold: data.low_balance_threshold };
    case 'wallet.frozen':
    case 'wallet.unfrozen':
      return { agent_id: data.agent_id, reason: data.reason };
    case 'org.deposit_confirmed':
      return {
        deposit_id: data.id,
        amount: data.amount,
        tx_signature: data.signature,
        balance: data.balance,
      };
    default:
      return 'id' in data ? flattened(`${type.split('.')[0]}_id`, data) : data;
  }
}

/** FervusAI. */
export const fervus: Format = {
  name: 'fervus',
  names: {
    'payment.pending': 'transaction.pending',
    'payment.settled': 'transaction.completed',
    'payment.blocked': 'transaction.blocked',
    'payment.rate_limited': 'transaction.blocked',
    'wallet.low_balance': 'balance.low',
    ...sameNames([
      'wallet.created',
      'wallet.funded',
      'wallet.frozen',
      'wallet.unfrozen',
      'policy.updated',
      'policy.expired',
      'escrow.created',
      'escrow.released',
      'escrow.refunded',
      'escrow.disputed',
      'org.deposit_confirmed',
      'export.ready',
      'ping',
    ]),
  },
  envelope: (event, eventName) => ({
    event: eventName,
    wallet_id: event.wallet_id,
    timestamp: event.created_at,
    ...fieldsOf(event),
  }),
  sign: ({ body, secrets: [secret] }) => ({ 'Fervus-Signature': hmac(secret, '', body).toString('hex') }),
  isSuccess: is2xx,
  timeoutSeconds: 5,
  waits: [60, 300, 1800, 7200],
  jitter: 0,
  autoResume: false,
};
