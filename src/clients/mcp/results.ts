import type { CallToolResult } from '@modelcontextprotocol/sdk/types.js';
import { ApiError, PurserError } from '../../../clients/typescript/src/errors.js';
import { isTransient } from '../../../clients/typescript/src/retry.js';
import type { Escrow, Payment } from '../../../clients/typescript/src/types.js';

const POLICY_ADVICE = "Nothing was paid. Only the wallet's owner can change this; do not work around it.";

const ADVICE = new Map([
  ['policy_violation', POLICY_ADVICE],
  ['wallet_frozen', POLICY_ADVICE],
  [
    'insufficient_funds',
    "Nothing was paid. Ask the wallet's owner to fund it, then use a new idempotency_key.",
  ],
  ['cancelled', 'Nothing was paid. Do not send it again unless it is still wanted.'],
  ['not_cancellable', 'Nothing was changed. Read the payment by its id to see how it ends.'],
  [
    'parent_failed',
    'Nothing was paid. The job that this belongs to has ended; do not send it without its parent.',
  ],
  [
    'invalid_payee',
    'Nothing was paid. Money sent there would be lost or go to another; ask the payee for another address.',
  ],
  ['key_revoked', "Nothing was paid. The wallet's owner revoked the key; do not work around it."],
  [
    'reconcile_required',
    "The wallet has stopped until Purser's operator reconciles it. Tell the wallet's owner. Repeat the call later only with the same idempotency_key, since an earlier try may have been paid.",
  ],
  [
    'fee_budget_exceeded',
    "Nothing was paid. Tell the wallet's owner, or try after 00:00 UTC with a new idempotency_key.",
  ],
  [
    'too_many_refusals',
    "Nothing was paid. Tell the wallet's owner, or try later with a new idempotency_key.",
  ],
  ['not_compact', 'Nothing was paid. Make the payments one by one with pay.'],
  [
    'duplicate_request',
    'It was paid before. Repeat the call with the same idempotency_key to read that payment.',
  ],
  ['already_paid', 'It was paid before. Do not pay for it again.'],
  ['in_doubt', "It may have been paid before. Ask the wallet's owner before you pay again."],
  ['idempotency_conflict', 'Nothing was done. Use a new idempotency_key for a new purchase.'],
  ['unauthorized', "Ask the wallet's owner for a new agent key."],
]);

/** A model pays for every token that it reads, so empty members are left out. */
export function json(value: unknown): CallToolResult {
  const text = JSON.stringify(value, (_name, member) => member ?? undefined);
  return { content: [{ type: 'text', text }] };
}

function waitingNote(status: string): string | undefined {
  if (status === 'pending') return 'Not confirmed yet. Do not send it again; read it later by its id.';
  if (status !== 'awaiting_approval') return undefined;
  return 'A person must approve this. Do not send it again; read it later by its id.';
}

export function paymentSummary(payment: Payment): object {
  const { id, status, amount, to, legs, endpoint, memo, signature, created_at } = payment;
  const refusal = payment.violation?.message ?? payment.failure?.message;
  return {
    id,
    status,
    amount,
    ceiling: payment.ceiling,
    tool: payment.call?.tool,
    to,
    legs: legs && legs.length > 1 ? legs : undefined,
    endpoint,
    memo,
    signature,
    created_at,
    refusal,
    note: waitingNote(status),
  };
}

export function escrowSummary(escrow: Escrow): object {
  const { id, status, amount, agent_id, to_agent_id, description, deadline, proof_hash } = escrow;
  return {
    id,
    status,
    amount,
    agent_id,
    to_agent_id,
    description,
    deadline,
    proof_hash,
    dispute_reason: escrow.dispute_reason,
    evidence:
      escrow.evidence.length > 0 ? escrow.evidence.map(({ added_by: _, ...item }) => item) : undefined,
    released_amount: escrow.released_amount,
    refunded_amount: escrow.refunded_amount,
    resolution_reason: escrow.resolution_reason,
    refusal: escrow.violation?.message ?? escrow.failure?.message,
    note: waitingNote(status),
  };
}

function adviceFor(error: PurserError): string | undefined {
  if (isTransient(error) || (error instanceof ApiError && error.code === 'internal_error')) {
    if (!error.idempotencyKey) return 'Try again shortly.';
    return `It may have gone through. Repeat the call with idempotency_key "${error.idempotencyKey}", which cannot act twice.`;
  }
  if (!(error instanceof ApiError)) return undefined;
  if (error.code !== 'rate_limited') return ADVICE.get(error.code);
  return `Nothing was paid. Wait ${error.retryAfterSeconds} s, then try with a new idempotency_key.`;
}

function refusal(error: PurserError): CallToolResult {
  const spend = error instanceof ApiError ? (error.payment ?? error.escrow) : undefined;
  const lines = [
    error instanceof ApiError ? `${error.code}: ${error.message}` : error.message,
    spend && `${spend.id} is ${spend.status}.`,
    adviceFor(error),
  ];
  return { isError: true, content: [{ type: 'text', text: lines.filter(Boolean).join('\n') }] };
}

/** Turns what Purser refuses into a tool error that says what to do next. */
export function readable<Input>(
  run: (input: Input, signal: AbortSignal) => Promise<CallToolResult>,
): (input: Input, extra: { signal: AbortSignal }) => Promise<CallToolResult> {
  return (input, { signal }) =>
    run(input, signal).catch((error) =>
      error instanceof PurserError ? refusal(error) : Promise.reject(error),
    );
}
