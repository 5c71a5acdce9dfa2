import type { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { z } from 'zod';
import type { Purser } from '../../../clients/typescript/src/client.js';
import type { Policy } from '../../../clients/typescript/src/types.js';
import { paymentStatus } from '../../contracts/schemas/payment.js';
import { inputs, paging, READS } from './inputs.js';
import { json, paymentSummary, readable } from './results.js';

function limitsOf(policy: Policy): object {
  const { per_payment_limit, daily_budget, rate_limit, approval_threshold, expires_at } = policy;
  const { monthly_budget, allowed_domains, blocked_domains, allowed_payees } = policy;
  return {
    per_payment_limit,
    daily_budget,
    monthly_budget,
    rate_limit,
    approval_threshold,
    allowed_domains,
    blocked_domains,
    allowed_payees,
    sign_in: policy.sign_in || undefined,
    expires_at,
  };
}

export function addWalletTools(server: McpServer, purser: Purser, agentId: string): void {
  server.registerTool(
    'get_balance',
    {
      title: 'Read the balance and limits',
      description:
        "Read your wallet: its USDC balance on the default network and, under balances, on each network, what is reserved for payments in flight, today's spend, daily_remaining (what the daily budget still allows once reservations are counted), under spend and team.spend what is left of its own and its team's budgets for the day and the month, and the limits that its owner has set. A limit that is not listed does not apply.",
      inputSchema: inputs({}),
      annotations: READS,
    },
    readable(async (_input, signal) => {
      const wallet = await purser.wallets.get(agentId, { signal });
      const { agent_id, address, status, balance, reserved, daily_spend, daily_window_resets_at } = wallet;
      const limits = wallet.policy_id
        ? limitsOf(await purser.policies.get(wallet.policy_id, { signal }))
        : {};
      const team = wallet.team === null ? undefined : await purser.teams.get(wallet.team, { signal });
      return json({
        agent_id,
        address,
        status,
        ledger: wallet.ledger,
        balance,
        reserved,
        base: wallet.base,
        balances: wallet.balances,
        total_balance: wallet.total_balance,
        daily_spend,
        daily_remaining: wallet.daily_remaining,
        daily_window_resets_at,
        spend: wallet.spend,
        team: team && { name: team.name, spend: team.spend },
        limits,
      });
    }),
  );

  server.registerTool(
    'list_payments',
    {
      title: 'List payments',
      description: "Your wallet's payment history, newest first, with those that were blocked and why.",
      inputSchema: inputs({
        status: paymentStatus.optional(),
        since: z.string().optional().describe('A date such as "2027-01-31", or a time with a zone.'),
        domain: z.string().optional().describe('Only payments for URLs at this domain.'),
        q: z.string().optional().describe('A part of the memo, or an id or a signature.'),
        ...paging,
      }),
      annotations: READS,
    },
    readable(async (query, signal) => {
      const { data, next_cursor } = await purser.payments.list(query, { signal });
      return json({ payments: data.map(paymentSummary), next_cursor });
    }),
  );
}
