// The program's own constants. Those that code outside this network needs too are defined there.

export const USDC_DECIMALS = 6;

export { MAX_AGENT_ID_BYTES, MAX_DOMAINS_PER_LIST } from '../../../contracts/program.js';
export { MAX_PROOF_BYTES } from '../../../contracts/workflows/escrow.js';
export { DAILY_WINDOW_SECONDS } from '../../../store/windows.js';
