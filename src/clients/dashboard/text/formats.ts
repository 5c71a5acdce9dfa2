import type { WebhookFormatName } from '../../../../clients/typescript/src/types.js';

export const FORMAT_NAMES: Record<WebhookFormatName, string> = {
  standard: 'Standard Webhooks',
  fixer: 'Fixer Protocol',
  fervus: 'FervusAI',
  x402layer: 'x402layer',
  agentwallex: 'AgentWallex',
  slack: 'Slack',
};
