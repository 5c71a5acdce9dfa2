import type { PurserEvent } from '../../../contracts/schemas/event.js';
import { type Format, hmac, is2xx } from './format.js';
import type { Spend } from './spend.js';
import { standard } from './standard.js';

function transaction(spend: Spend, chain: string, status: string): object {
  return {
    transaction_id: spend.id,
    agent_id: spend.agent_id,
    amount: spend.amount,
    token: 'USDC',
    chain,
    hash: spend.signature,
    status,
  };
}

function dataOf({ type, data, chain }: PurserEvent): object {
  switch (type) {
    case 'payment.pending':
      return transaction(data, chain, 'pending');
    case 'payment.settled':
      return transaction(data, chain, 'confirmed');
    case 'payment.failed':
      return transaction(data, chain, 'failed');
    case 'payment.blocked':
    case 'payment.rate_limited':
      return { ...transaction(data, chain, 'failed'), violation: data.violation };
    case 'approval.requested':
      return { ...transaction(data, chain, 'pending'), expires_at: data.approval?.expires_at };
    case 'wallet.frozen':
    case 'wallet.unfrozen':
      return { agent_id: data.agent_id, wallet_id: data.id, status: data.status, reason: data.reason };
    case 'session.expired':
      return {
        session_id: data.id,
        agent_id: data.agent_id,
        budget: data.budget,
        spent: data.spent,
        token: 'USDC',
        reason: data.end_reason,
      };
    default:
      return data;
  }
}

/** AgentWallex. */
export const agentwallex: Format = {
  name: 'agentwallex',
  names: {
    'payment.pending': 'payment.pending',
    'payment.settled': 'payment.completed',
    'payment.failed': 'payment.failed',
    'payment.blocked': 'policy.violated',
    'payment.rate_limited': 'policy.violated',
    'approval.requested': 'approval.requested',
    'wallet.frozen': 'agent.frozen',
    'wallet.unfrozen': 'agent.unfrozen',
    'session.expired': 'x402.session.expired',
  },
  envelope: (event, eventName) => ({
    id: event.id,
    type: eventName,
    created_at: event.created_at,
    data: dataOf(event),
  }),
  sign: ({ body, secrets: [secret] }) => ({
    'X-AgentWallex-Signature': hmac(secret, '', body).toString('hex'),
  }),
  isSuccess: is2xx,
  timeoutSeconds: 5,
  waits: standard.waits,
  jitter: standard.jitter,
  autoResume: true,
};
