// The program's own constants, for callers that validate input or schedule timers.

export const USDC_DECIMALS = 6;
export const DAILY_WINDOW_SECONDS = 86_400;
export const DISPUTE_SECONDS = 7 * 86_400;
export const MAX_AGENT_ID_BYTES = 64;
export const MAX_DOMAINS_PER_LIST = 32;

export { MAX_PROOF_BYTES } from '../../contracts/escrow.js';
