import type { Deposit } from '../../contracts/schemas/deposit.js';
import type { Escrow } from '../../contracts/schemas/escrow.js';
import type { PaymentExport } from '../../contracts/schemas/export.js';
import type { Payment } from '../../contracts/schemas/payment.js';
import type { Policy } from '../../contracts/schemas/policy.js';
import type { Sale } from '../../contracts/schemas/sale.js';
import type { Session } from '../../contracts/schemas/session.js';
import type { TreasuryWithdrawal, Wallet } from '../../contracts/schemas/wallet.js';
import { workflowIds } from '../../contracts/workflows/workflow-ids.js';
import { presentSpending } from '../../store/windows.js';

/** All zero bytes in base58, and ids of zeros: well formed, and never those of a real object. */
const ADDRESS = '1'.repeat(32);
const SIGNATURE = '1'.repeat(64);
const HOUR_MS = 3_600_000;

export interface SampleContext {
  webhookId: string;
  agentId: string | null;
  explorerUrl(signature: string): string;
  now: Date;
}

interface SampleObjects {
  wallet: Wallet;
  policy: Policy;
  payment: Payment;
  escrow: Escrow;
  session: Session;
  deposit: Deposit;
  withdrawal: TreasuryWithdrawal;
  paymentExport: PaymentExport;
  sale: Sale;
  /** A time that lies ahead. */
  later: string;
}

function sampleId(prefix: string): string {
  return `${prefix}_${'0'.repeat(26)}`;
}

export function sampleObjects({ agentId, explorerUrl, now }: SampleContext): SampleObjects {
  const created_at = now.toISOString();
  const later = new Date(now.getTime() + HOUR_MS).toISOString();
  const identity = (prefix: string): { id: string; created_at: string } => ({
    id: sampleId(prefix),
    created_at,
  });
  const owner = { agent_id: agentId ?? 'test-agent', wallet_id: sampleId('wal') };
  const recorded = { sequence: 1, signature: SIGNATURE, record_address: ADDRESS };
  const untroubled = { violation: null, approval: null, failure: null };
  return {
    later,
    wallet: {
      ...identity('wal'),
      agent_id: owner.agent_id,
      policy_id: sampleId('pol'),
      label: null,
      address: ADDRESS,
      token_account: ADDRESS,
      status: 'active',
      frozen_by: null,
      frozen_reason: null,
      archived_at: null,
      team: null,
      metadata: {},
      refill: null,
      spend: presentSpending(
        { daily_budget: 50_000_000n, monthly_budget: null },
        { day: 25_000_000n, month: 25_000_000n, reserved: 0n },
      ),
      guard: null,
      balance: '75.00',
      reserved: '0.00',
      balances: [
        {
          network: 'solana',
          address: ADDRESS,
          available: '75.00',
          reserved: '0.00',
          float: '0.00',
          escrowed: '0.00',
        },
      ],
      total_balance: '75.00',
      low_balance_threshold: '5.00',
      low_on: [],
      daily_spend: '25.00',
      daily_remaining: '25.00',
      daily_window_resets_at: later,
      base: null,
      ledger: 'records',
      float: '5.00',
      ledger_address: null,
    },
    policy: {
      ...identity('pol'),
      name: 'Research',
      version: 2,
      status: 'active',
      per_payment_limit: '5.00',
      daily_budget: '50.00',
      rate_limit: { calls: 100, window_seconds: 3600 },
      monthly_budget: null,
      allowed_payees: null,
      require_second_key: false,
      approve_by_signal: true,
      max_undelivered: null,
      calls_only: false,
      sign_in: false,
      allowed_domains: null,
      blocked_domains: [],
      high_value_threshold: '10.00',
      approval_threshold: null,
      approval_timeout_seconds: 3600,
      budget_thresholds: [50, 75, 90],
      expires_at: null,
    },
    payment: {
      ...identity('pay'),
      ...owner,
      status: 'settled',
      amount: '2.50',
      scheme: 'exact',
      ceiling: null,
      to: ADDRESS,
      network: 'solana',
      legs: null,
      endpoint: 'https://api.example.com/search',
      protocol: 'x402',
      memo: null,
      chain_memo: null,
      metadata: {},
      parent_id: null,
      session_id: null,
      ...recorded,
      ledger_entry: null,
      batch_id: null,
      slot: 1,
      explorer_url: explorerUrl(SIGNATURE),
      ...untroubled,
      cancelled_by: null,
      call: null,
      settled_at: created_at,
      workflow_id: workflowIds.payment(sampleId('pay')),
    },
    escrow: {
      ...identity('esc'),
      ...owner,
      to_agent_id: 'writer',
      to_wallet_id: `${sampleId('wal').slice(0, -1)}1`,
      status: 'locked',
      amount: '4.00',
      released_amount: null,
      refunded_amount: null,
      description: 'A market report',
      metadata: {},
      proof_hash: null,
      timeout_seconds: 3600,
      deadline: later,
      dispute_reason: null,
      disputed_by: null,
      evidence: [],
      resolved_by: null,
      resolution_reason: null,
      conceded_by: null,
      address: ADDRESS,
      ...recorded,
      ...untroubled,
      workflow_id: workflowIds.escrow(sampleId('esc')),
    },
    session: {
      ...identity('ses'),
      ...owner,
      status: 'expired',
      budget: '10.00',
      spent: '10.00',
      allowed_domains: null,
      expires_at: later,
      end_reason: 'budget_used',
      workflow_id: workflowIds.session(sampleId('ses')),
    },
    deposit: {
      ...identity('dep'),
      wallet_id: null,
      network: 'solana',
      amount: '500.00',
      from: ADDRESS,
      signature: SIGNATURE,
      slot: 1,
    },
    withdrawal: {
      ...identity('wdr'),
      network: 'solana',
      amount: '200.00',
      to: ADDRESS,
      chain_memo: null,
      status: 'confirmed',
      signature: SIGNATURE,
      failure: null,
      requested_by: null,
      sale_id: null,
      workflow_id: workflowIds.transfer(sampleId('wdr')),
    },
    paymentExport: {
      ...identity('exp'),
      format: 'csv',
      agent_id: null,
      since: null,
      until: null,
      filters: {},
      status: 'ready',
      rows: 10,
      download_url: `/v1/exports/${sampleId('exp')}/download`,
      workflow_id: workflowIds.export(sampleId('exp')),
    },
    sale: {
      ...identity('sale'),
      status: 'settled',
      source: 'endpoint',
      source_id: sampleId('ep'),
      source_slug: 'weather',
      method: 'GET',
      path: '/',
      amount: '0.01',
      refunded_amount: '0.00',
      final: true,
      agent_id: null,
      payment_id: null,
      protocol: 'x402',
      payer: ADDRESS,
      network: 'solana',
      pay_to: ADDRESS,
      signature: SIGNATURE,
      workflow_id: workflowIds.sale(sampleId('sale')),
    },
  };
}
