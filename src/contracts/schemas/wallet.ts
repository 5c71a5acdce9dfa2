import { z } from 'zod';
import { actor } from './activity.js';
import { spending } from './budget.js';
import {
  agentId,
  amount,
  amountOrZero,
  chainMemo,
  failure,
  identity,
  reference,
  solanaAddress,
  text,
  timeText,
  usdcText,
} from './fields.js';
import { ledgerKind } from './ledger.js';
import { pageQuery } from './list.js';
import { metadata } from './metadata.js';
import {
  anyAddress,
  balanceFields,
  baseAccount,
  networkName,
  networkOfPayee,
  refuseMemoElsewhere,
} from './network.js';

const guard = z
  .object({
    guardian: z.string().describe('The address that alone can change the guard.'),
    daily_cap: usdcText.describe("The most that the organisation's key can move out in a 24-hour window."),
    remaining: usdcText.describe('What is left of that, after what is in flight.'),
    frozen: z.boolean().describe('Whether the guardian has frozen the wallet, or replaced its owner key.'),
  })
  .meta({ id: 'Guard' });

const refill = z
  .object({
    below: usdcText.describe('When the balance on that network falls below this, the treasury funds it.'),
    to: usdcText.describe('The balance that it is brought to.'),
    daily_limit: usdcText.describe('The most that refills bring in a day of UTC.'),
    network: networkName,
  })
  .meta({ id: 'Refill' });

const refillTerms = z
  .strictObject({
    below: amount.describe('When the balance on that network falls below this, the treasury funds it.'),
    to: amount.describe('The balance that it is brought to.'),
    daily_limit: amount.describe('The most that refills bring in a day of UTC.'),
    network: networkName.nullish().describe('The default network unless given.'),
  })
  .refine(({ below, to }) => to >= below, {
    path: ['to'],
    error: 'must be at least as much as below',
    when: ({ issues }) => issues.length === 0,
  });

export const wallet = z
  .object({
    ...identity,
    agent_id: z.string(),
    policy_id: z.string().nullable(),
    label: z.string().nullable(),
    address: z.string().describe('On the default network, as `token_account`, `balance` and `reserved` are.'),
    token_account: z.string(),
    status: z.enum(['pending', 'active', 'frozen']).describe('"pending" until the chain has registered it.'),
    frozen_by: actor.nullable(),
    frozen_reason: z.string().nullable().describe('What was given as the reason for the freeze.'),
    archived_at: timeText.nullable().describe('Null unless it is archived.'),
    team: z.string().nullable().describe("Its team's name."),
    metadata: z.record(z.string(), z.string()),
    refill: refill.nullable().describe('Null if it is funded by hand.'),
    spend: spending,
    guard: guard.nullable(),
    balance: usdcText,
    reserved: usdcText.describe(
      'The part of the balance that payments and withdrawals in flight have claimed.',
    ),
    ...balanceFields,
    low_balance_threshold: usdcText,
    low_on: z
      .array(networkName)
      .describe('The networks that it has used and on which it holds less than that.'),
    daily_spend: usdcText.describe('Spent in the present 24-hour window.'),
    daily_remaining: usdcText
      .nullable()
      .describe('What the daily budget still allows, after reservations. Null without a budget.'),
    daily_window_resets_at: timeText.nullable(),
    base: baseAccount,
    ledger: ledgerKind,
    float: usdcText.describe(
      'The most that a compact wallet keeps ready for paid calls. It is part of the balance.',
    ),
    ledger_address: z
      .string()
      .nullable()
      .describe('The account that proofs are checked against. Null if it never had one.'),
  })
  .meta({ id: 'Wallet' });
export type Wallet = z.output<typeof wallet>;

export const transfer = z
  .object({
    ...identity,
    wallet_id: z.string(),
    kind: z.enum(['funding', 'withdrawal']),
    network: networkName,
    amount: usdcText,
    to: z.string().nullable().describe('The address that a withdrawal pays.'),
    chain_memo: z.string().nullable(),
    status: z.enum(['pending', 'confirmed', 'failed']),
    signature: z.string().nullable(),
    failure: failure.nullable(),
    requested_by: actor.nullable().describe('Null if that was not recorded.'),
    sale_id: z.string().nullable().describe('Set if it is the refund of a sale.'),
    workflow_id: z.string(),
  })
  .meta({ id: 'Transfer' });
export type Transfer = z.output<typeof transfer>;

export const treasuryWithdrawal = transfer
  .omit({ wallet_id: true, kind: true })
  .extend({ to: z.string().describe('The address that it pays.') })
  .meta({ id: 'TreasuryWithdrawal' });
export type TreasuryWithdrawal = z.output<typeof treasuryWithdrawal>;

export const walletWithTransfer = wallet.extend({ transfer }).meta({ id: 'WalletWithTransfer' });
export type WalletWithTransfer = z.output<typeof walletWithTransfer>;

export const updateWallet = z.strictObject({
  policy_id: reference.nullish(),
  label: text(200).nullish(),
  team: reference
    .nullish()
    .describe("A team's name or id. What the wallet has spent stays with its earlier team."),
  metadata: metadata.nullish(),
  refill: refillTerms.nullish().describe('Keeps it funded from the treasury. Null ends that.'),
  low_balance_threshold: amountOrZero.optional(),
  ledger: ledgerKind.optional().describe("For a new wallet, the organisation's default_ledger unless given."),
  float: amountOrZero.optional().describe('For a new wallet, 5.00 unless given.'),
});

export type WalletFields = z.output<typeof updateWallet>;

export const createWallet = updateWallet.extend({ agent_id: agentId });

export const listWallets = pageQuery.extend({
  policy_id: reference.optional(),
  team: reference.optional().describe("Only this team's."),
  archived: z
    .enum(['true', 'false'])
    .optional()
    .describe('True lists the archived wallets in place of the others.'),
});

export const fundWallet = z.strictObject({
  amount,
  network: networkName.nullish().describe('The default network unless given.'),
});

export const withdrawFromWallet = z
  .strictObject({
    amount,
    to: anyAddress.nullish().describe('The treasury, if left out.'),
    network: networkName
      .nullish()
      .describe('That of `to`, or else the default network. Tempo must be named.'),
    chain_memo: chainMemo,
  })
  .superRefine(refuseMemoElsewhere);

export const withdrawFromTreasury = z
  .strictObject({ amount, to: anyAddress, network: networkOfPayee, chain_memo: chainMemo })
  .superRefine(refuseMemoElsewhere);

export const freezeWallet = z.strictObject({ reason: text(500).nullish() });

export const proposeGuard = z.strictObject({
  guardian: solanaAddress.describe(
    "An address whose key Purser does not have: a hardware wallet's, or a multisig's vault.",
  ),
  daily_cap: amountOrZero,
});

export const guardProposal = z
  .object({
    guardian: z.string(),
    transaction: z
      .string()
      .describe('Unsigned, in base64. The guard is set once the guardian has signed and sent it.'),
  })
  .meta({ id: 'GuardProposal' });
export type GuardProposal = z.output<typeof guardProposal>;
