import type { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { z } from 'zod';
import type { Purser } from '../../../clients/typescript/src/client.js';
import { amount, idempotencyKey, inputs, links, network, paymentId, READS, SPENDS } from './inputs.js';
import { json, paymentSummary, readable } from './results.js';

/** Lower than the API's limit, because the model reads every payment of the result. */
const MAX_PAYMENTS = 100;

export function addLedgerTools(server: McpServer, purser: Purser): void {
  const payment = inputs({
    to: z.string().describe("The payee's address."),
    network,
    amount,
    endpoint: z.string().optional(),
    memo: z.string().optional(),
    ...links,
  });
  server.registerTool(
    'pay_many',
    {
      title: 'Pay several addresses',
      description: `Make up to ${MAX_PAYMENTS} payments in one call, if get_balance shows the ledger "compact". This is real money and cannot be undone. Each has its own verdict, in order, and a blocked one does not stop the rest: read every status.`,
      inputSchema: inputs({
        payments: z.array(payment).min(1).max(MAX_PAYMENTS),
        idempotency_key: idempotencyKey,
      }),
      annotations: SPENDS,
    },
    readable(async ({ payments, idempotency_key: idempotencyKey }, signal) => {
      const batch = await purser.paymentBatches.create({ payments }, { idempotencyKey, signal });
      return json({ id: batch.id, status: batch.status, payments: batch.payments.map(paymentSummary) });
    }),
  );

  server.registerTool(
    'get_proof',
    {
      title: 'Prove a payment',
      description:
        "Get the proof that a payment is in your wallet's ledger on Solana. Anyone can check it with `purser verify`, if you pass it on unchanged. It can take a minute after the payment to exist.",
      inputSchema: inputs({ id: paymentId }),
      annotations: READS,
    },
    // Not through `json`, which drops null members: a proof without them does not verify.
    readable(async ({ id }, signal) => ({
      content: [{ type: 'text', text: JSON.stringify(await purser.payments.proof(id, { signal })) }],
    })),
  );
}
