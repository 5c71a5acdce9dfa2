/** The options of a paid call, and the header that gives each to the proxy. */
export const PROXY_HEADERS = {
  max_amount: 'Purser-Max-Amount',
  network: 'Purser-Network',
  protocol: 'Purser-Protocol',
  memo: 'Purser-Memo',
  session_id: 'Purser-Session',
  parent_id: 'Purser-Parent',
  metadata: 'Purser-Metadata',
} as const;

/** OpenAI's and Anthropic's clients count their tries. Names are lower-case. */
export function isMarkedRetry(headers: Record<string, string>): boolean {
  return Number(headers['x-stainless-retry-count']) > 0;
}
