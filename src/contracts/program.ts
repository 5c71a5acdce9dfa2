// Limits of the Solana program that requests are validated against.

export const MAX_AGENT_ID_BYTES = 64;
export const MAX_DOMAINS_PER_LIST = 32;
