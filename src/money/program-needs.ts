import { conflict } from '../platform/errors.js';
import type { Services } from './services.js';

export async function requireLedgerProgram({ chain }: Services): Promise<void> {
  if (await chain.supports('append_batch')) return;
  throw conflict(
    'program_outdated',
    'The deployed program has no compact ledger. The operator must run: purser program deploy',
  );
}
