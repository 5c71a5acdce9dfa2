import type { LedgerKind } from '../../../../clients/typescript/src/types.js';

export const LEDGER_NAMES: Record<LedgerKind, string> = {
  compact: 'Compact: small payments cost next to nothing',
  records: 'Records: an account for every payment',
};
