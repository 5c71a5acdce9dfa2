import type { Platform } from '../../platform/platform.js';
import type { Core } from '../core.js';
import type { Chain } from './chain.js';

/** What Solana's rails, ledger, watcher and notary work with. */
export interface Solana extends Pick<Platform, 'db' | 'vault' | 'transit' | 'workflows' | 'changes' | 'log'> {
  chain: Chain;
  core: Core;
  options: {
    ledgerIntervalSeconds: number;
    depositPollSeconds: number;
    /** In lamports. */
    feeReserve: bigint;
  };
}

/** Enough to read with. */
export type Sources = Pick<Solana, 'db' | 'chain'>;
