import { z } from 'zod';
import { identity, text, usdcText } from './fields.js';
import { ledgerKind } from './ledger.js';
import { baseAccount } from './network.js';

export const webhookFormatName = z.enum(['standard', 'fixer', 'fervus', 'x402layer', 'agentwallex']);
export type WebhookFormatName = z.output<typeof webhookFormatName>;

export const org = z
  .object({
    ...identity,
    name: z.string(),
    treasury_address: z.string().describe('Send USDC to this address to fill the treasury.'),
    treasury_token_account: z.string(),
    balance: usdcText,
    base: baseAccount,
    fees: z
      .object({
        today_lamports: z.int().describe('Since 00:00 UTC.'),
        total_lamports: z.int(),
        daily_budget_lamports: z
          .int()
          .nullable()
          .describe('Set by the operator. Past it, new work is refused.'),
      })
      .describe(
        "What the organisation's transactions have cost the operator in fees and rent, less rent returned.",
      ),
    default_webhook_format: webhookFormatName,
    default_ledger: ledgerKind,
    webhooks_enabled: z.boolean(),
    cluster: z.enum(['mainnet-beta', 'devnet', 'testnet', 'localnet']),
    temporal_ui_url: z
      .string()
      .nullable()
      .describe('Append "/" and an encoded workflow_id to link to a workflow.'),
  })
  .meta({ id: 'Organisation' });
export type Org = z.output<typeof org>;

export const updateOrg = z.strictObject({
  name: text(200).min(1, 'must not be empty').optional(),
  default_webhook_format: webhookFormatName.optional(),
  default_ledger: ledgerKind.optional().describe('The ledger of a new wallet that names none.'),
});
