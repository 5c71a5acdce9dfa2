import type { NetworkName } from '../../sdk/types.js';

export const NETWORK_NAMES: Record<NetworkName, string> = { solana: 'Solana', base: 'Base' };
