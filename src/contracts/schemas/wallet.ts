import { z } from 'zod';
import { actor } from './activity.js';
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
    guard: guard.nullable(),
    balance: usdcText,
    reserved: usdcText.describe(
      'The part of the balance that payments and withdrawals in flight have claimed.',
    ),
    ...balanceFields,
    low_balance_threshold: usdcText,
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
  low_balance_threshold: amountOrZero.optional(),
  ledger: ledgerKind.optional().describe("For a new wallet, the organisation's default_ledger unless given."),
  float: amountOrZero.optional().describe('For a new wallet, 5.00 unless given.'),
});

export type WalletFields = z.output<typeof updateWallet>;

export const createWallet = updateWallet.extend({ agent_id: agentId });

export const listWallets = pageQuery.extend({ policy_id: reference.optional() });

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
