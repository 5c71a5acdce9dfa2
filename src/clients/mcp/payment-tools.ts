import type { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { z } from 'zod';
import type { Purser } from '../../../clients/typescript/src/client.js';
import { ApiError } from '../../../clients/typescript/src/errors.js';
import {
  amount,
  idempotencyKey,
  inputs,
  links,
  memo,
  metadata,
  network,
  paymentId,
  READS,
  SPENDS,
} from './inputs.js';
import { json, paymentSummary, readable } from './results.js';
import { paidCallResult } from './seller-content.js';

const endpoint = z
  .string()
  .optional()
  .describe('The URL that is paid for. Required under a domain allow-list.');

export function addPaymentTools(server: McpServer, purser: Purser): void {
  server.registerTool(
    'pay',
    {
      title: 'Pay an address',
      description:
        "Send USDC from your wallet to an address on Solana, or if it starts with 0x on Base or Tempo. This is real money and cannot be undone. The owner's policy may refuse it or hold it for approval. For a URL that answers 402, use pay_url.",
      inputSchema: inputs({
        to: z.string().describe("The payee's address."),
        network,
        amount,
        endpoint,
        memo,
        chain_memo: z
          .string()
          .optional()
          .describe('Public text that the payee gets with the transfer, such as a deposit tag. Solana only.'),
        metadata,
        ...links,
        idempotency_key: idempotencyKey,
      }),
      annotations: SPENDS,
    },
    readable(async ({ idempotency_key: idempotencyKey, ...payment }, signal) =>
      json(paymentSummary(await purser.payments.create(payment, { idempotencyKey, signal }))),
    ),
  );

  server.registerTool(
    'cancel_payment',
    {
      title: 'Cancel a payment',
      description:
        'End one of your payments that still waits, as for approval or for its parent, and the payments that wait for it. One that is signed or settled cannot be cancelled.',
      inputSchema: inputs({
        id: paymentId,
        reason: z.string().optional().describe('The owner reads it.'),
        idempotency_key: idempotencyKey,
      }),
      annotations: { readOnlyHint: false, destructiveHint: true, idempotentHint: true, openWorldHint: false },
    },
    readable(async ({ id, reason, idempotency_key: idempotencyKey }, signal) =>
      json(paymentSummary(await purser.payments.cancel(id, { reason }, { idempotencyKey, signal }))),
    ),
  );

  server.registerTool(
    'check_payment',
    {
      title: 'Check a payment',
      description:
        'Ask whether the policy would allow a payment now, whether it would need approval, and whether the wallet has the funds. Spends and records nothing.',
      inputSchema: inputs({ amount, to: z.string().optional(), network, endpoint, ...links }),
      annotations: READS,
    },
    readable(async (payment, signal) => json(await purser.policies.check(payment, { signal }))),
  );

  server.registerTool(
    'get_payment',
    {
      title: 'Read a payment',
      description:
        "Read one payment, as to see whether it was approved. For one made with pay_url this also gives the seller's response, without paying again.",
      inputSchema: inputs({
        id: paymentId,
        offset: z.int().min(0).default(0).describe('Where in the body to go on: an earlier next_offset.'),
      }),
      annotations: READS,
    },
    readable(async ({ id, offset }, signal) => {
      const payment = await purser.payments.get(id, { signal });
      if (payment.call?.status_code == null) return json(paymentSummary(payment));
      try {
        return paidCallResult(await purser.paidCalls.response(id, { signal, async: true }), offset);
      } catch (error) {
        if (!(error instanceof ApiError) || error.code !== 'response_expired') throw error;
        return json({ ...paymentSummary(payment), note: error.message });
      }
    }),
  );
}
