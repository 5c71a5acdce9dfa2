import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import type { Purser } from '../../../clients/typescript/src/client.js';
import { addEscrowTools } from './escrow-tools.js';
import { addLedgerTools } from './ledger-tools.js';
import { addPaymentTools } from './payment-tools.js';
import { addUrlTools } from './url-tools.js';
import { addWalletTools } from './wallet-tools.js';

const INSTRUCTIONS =
  "These tools spend real USDC from one wallet, under limits that its owner has set. Amounts are decimal strings. Give each purchase its own idempotency_key, and reuse it only to repeat that call. A refusal by the policy is the owner's decision: report it, and do not split or disguise the payment.";

/** The tools of one agent. `purser` must hold that agent's key. */
export function createMcpServer(purser: Purser, agentId: string, version: string): McpServer {
  const server = new McpServer({ name: 'purser', title: 'Purser', version }, { instructions: INSTRUCTIONS });
  addPaymentTools(server, purser);
  addUrlTools(server, purser);
  addLedgerTools(server, purser);
  addWalletTools(server, purser, agentId);
  addEscrowTools(server, purser);
  return server;
}
