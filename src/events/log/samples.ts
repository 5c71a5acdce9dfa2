import type { Evidence } from '../../contracts/schemas/escrow.js';
import type { PurserEvent } from '../../contracts/schemas/event.js';
import type { EventData, EventType } from '../../contracts/schemas/event-data.js';
import { type SampleContext, sampleObjects } from './sample-objects.js';

const ORGANISATION_EVENT = /^(policy|org|export|sale|webhook)\.|^ping$/;

function sampleData(context: SampleContext): { [Type in EventType]: EventData<Type> } {
  const { payment, wallet, policy, escrow, session, deposit, withdrawal, paymentExport, sale, later } =
    sampleObjects(context);
  const unsettled = { ...payment, slot: null, record_address: null, settled_at: null };
  const reversed = {
    network: 'base',
    status: 'failed',
    signature: null,
    failure: { code: 'reversed', message: 'A reorg undid it, and its authorization has expired.' },
  } as const;
  const unsigned = { ...unsettled, signature: null, explorer_url: null };
  const disputed = {
    ...escrow,
    status: 'disputed',
    dispute_reason: 'Half of the report is missing',
  } as const;
  const evidence: Evidence = {
    text: 'The whole report was delivered on Monday',
    url: null,
    sha256: null,
    party: 'receiver',
    added_by: { type: 'signal', key_id: null, name: null, at: escrow.created_at },
  };
  const { to: _to, chain_memo: _memo, sale_id: _sale, ...refund } = withdrawal;
  const used = { wallet_count: 1, wallet_id: wallet.id };
  return {
    'payment.pending': { ...unsettled, status: 'pending' },
    'payment.settled': payment,
    'payment.undelivered': { ...payment, call: { outcome: 'paid_no_content', status_code: 503 } },
    'payment.reversed': {
      ...payment,
      status: 'failed',
      network: 'base',
      to: '0x209693Bc6afc0C5328bA36FaF03C514EF312287C',
      sequence: null,
      record_address: null,
      signature: null,
      slot: null,
      explorer_url: null,
      settled_at: null,
      failure: { code: 'reversed', message: 'A reorg undid it, and its authorization has expired.' },
    },
    'payment.failed': {
      ...unsigned,
      status: 'failed',
      failure: { code: 'insufficient_funds', message: 'The wallet holds less than 2.50 USDC.' },
    },
    'payment.blocked': {
      ...payment,
      status: 'blocked',
      amount: '7.50',
      settled_at: null,
      violation: {
        rule: 'per_payment_limit',
        limit: '5.00',
        attempted: '7.50',
        message: '7.50 USDC is above the limit of 5.00 for one payment.',
        current_spend: '25.00',
      },
    },
    'payment.rate_limited': {
      ...payment,
      status: 'blocked',
      settled_at: null,
      violation: {
        rule: 'rate_limit',
        limit: '100',
        attempted: '101',
        message: 'The limit of 100 payments in 3600 seconds is used up.',
        current_spend: '25.00',
        rate: { calls: 100, window_seconds: 3600, calls_in_window: 100, window_resets_at: later },
      },
    },
    'approval.requested': {
      ...unsigned,
      status: 'awaiting_approval',
      sequence: null,
      approval: { status: 'pending', expires_at: later, reason: null, decided_by: null },
    },
    'budget.threshold': {
      wallet_id: wallet.id,
      agent_id: wallet.agent_id,
      policy_id: policy.id,
      threshold_pct: 50,
      daily_budget: '50.00',
      current_spend: '25.00',
      remaining: '25.00',
      window_resets_at: later,
    },
    'budget.alert': {
      scope: 'wallet',
      id: wallet.id,
      name: wallet.agent_id,
      period: 'day',
      threshold_pct: 50,
      spent: '25.00',
      budget: '50.00',
    },
    'wallet.created': { ...wallet, balance: '0.00', daily_spend: '0.00', daily_window_resets_at: null },
    'wallet.funded': {
      ...wallet,
      network: 'solana',
      amount: '20.00',
      signature: deposit.signature,
      source: 'treasury',
    },
    'wallet.withdrawn': {
      ...wallet,
      network: 'solana',
      amount: '20.00',
      to: payment.to,
      signature: deposit.signature,
      transfer_id: wallet.id.replace('wal', 'trf'),
    },
    'transfer.reversed': { ...withdrawal, ...reversed, wallet_id: wallet.id, kind: 'withdrawal' },
    'wallet.low_balance': { ...wallet, network: 'solana', balance: '4.20' },
    'wallet.refill_failed': {
      ...wallet,
      balance: '4.20',
      refill: { below: '5.00', to: '20.00', daily_limit: '40.00', network: 'solana' },
      failure: { code: 'insufficient_funds', message: 'The treasury holds 3.00 USDC, and 15.80 is needed.' },
    },
    'wallet.frozen': { ...wallet, status: 'frozen', reason: 'Under review' },
    'wallet.unfrozen': { ...wallet, reason: null },
    'wallet.guard_changed': {
      ...wallet,
      guard: { guardian: wallet.address, daily_cap: '100.00', remaining: '100.00', frozen: false },
    },
    'policy.updated': { ...policy, ...used, changes: { daily_budget: { from: '20.00', to: '50.00' } } },
    'policy.expired': { ...policy, ...used, status: 'expired', expires_at: policy.created_at },
    'escrow.created': escrow,
    'escrow.released': {
      ...escrow,
      status: 'released',
      released_amount: escrow.amount,
      refunded_amount: '0.00',
    },
    'escrow.refunded': {
      ...escrow,
      status: 'refunded',
      released_amount: '0.00',
      refunded_amount: escrow.amount,
    },
    'escrow.disputed': disputed,
    'escrow.incoming': escrow,
    'escrow.evidence_added': { ...disputed, evidence: [evidence] },
    'escrow.expiring': disputed,
    'session.expired': session,
    'org.deposit_confirmed': { ...deposit, balance: '1500.00' },
    'org.withdrawn': withdrawal,
    'export.ready': paymentExport,
    'sale.completed': sale,
    'sale.reversed': { ...sale, ...reversed },
    'sale.refunded': {
      ...sale,
      refunded_amount: sale.amount,
      refund: { ...refund, amount: sale.amount, reason: 'The reply was empty' },
    },
    'webhook.failing': {
      webhook_id: context.webhookId,
      host: 'hooks.example.com',
      delivery_id: wallet.id.replace('wal', 'dlv'),
      reason: '3 attempts in a row failed, the last with HTTP 500.',
    },
    'webhook.recovered': { webhook_id: context.webhookId, host: 'hooks.example.com' },
    'webhook.degraded': {
      webhook_id: context.webhookId,
      host: 'hooks.example.com',
      reason: 'The receiver answered 410 Gone.',
    },
    ping: { webhook_id: context.webhookId },
  };
}

/** The content of a test event: made up, and shaped exactly as a real one. */
export function sampleEvent(
  type: EventType,
  context: SampleContext,
): Pick<PurserEvent, 'agent_id' | 'wallet_id' | 'data'> {
  const all = sampleData(context);
  if (ORGANISATION_EVENT.test(type)) return { agent_id: null, wallet_id: null, data: all[type] };
  const { agent_id, id: wallet_id } = all['wallet.created'];
  return { agent_id, wallet_id, data: all[type] };
}
