import { z } from 'zod';
import { actor } from './activity.js';
import { sharedBudgetFields, sharedBudgets } from './budget.js';
import { blockList, identity, text, usdcText } from './fields.js';
import { ledgerKind } from './ledger.js';
import { balanceFields, baseAccount, feeAmounts, networkName } from './network.js';

export const webhookFormatName = z.enum(['standard', 'fixer', 'fervus', 'x402layer', 'agentwallex', 'slack']);
export type WebhookFormatName = z.output<typeof webhookFormatName>;

export const org = z
  .object({
    ...identity,
    name: z.string(),
    treasury_address: z.string().describe('Send USDC to this address to fill the treasury.'),
    treasury_token_account: z.string(),
    balance: usdcText.describe(
      "The treasury's USDC on the default network. From the books while the node is unavailable.",
    ),
    base: baseAccount,
    ...balanceFields,
    default_network: networkName.describe('The network of a request that names none.'),
    signer: z.enum(['database', 'transit']).describe("Where the organisation's key is kept."),
    ...sharedBudgets,
    blocked_domains: z.array(z.string()).describe('No wallet may pay these, whatever its policy.'),
    daily_spend: usdcText.describe('What they have spent and reserved in that day.'),
    frozen: z.boolean().describe('Whether every wallet is stopped.'),
    frozen_by: actor.nullable(),
    fees: z
      .object({
        today_lamports: z.int().describe('Since 00:00 UTC.'),
        total_lamports: z.int(),
        by_asset: feeAmounts.describe('The total in what each network charges, as decimals.'),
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
    cluster: z
      .enum(['mainnet-beta', 'devnet', 'testnet', 'localnet'])
      .describe('Without Solana, "mainnet-beta" stands for Base and "devnet" for Base Sepolia.'),
    temporal_ui_url: z
      .string()
      .nullable()
      .describe('Append "/" and an encoded workflow_id to link to a workflow.'),
  })
  .meta({ id: 'Organisation' });
export type Org = z.output<typeof org>;

export const updateOrg = z.strictObject({
  name: text(200).min(1, 'must not be empty').optional(),
  ...sharedBudgetFields,
  blocked_domains: blockList.optional().describe('No wallet may pay these, whatever its policy.'),
  default_webhook_format: webhookFormatName.optional(),
  default_ledger: ledgerKind.optional().describe('The ledger of a new wallet that names none.'),
});
