import type { ApiKey, Role } from '../../../../clients/typescript/src/types.js';
import { useApi } from '../data/query.js';

/** Each may do what those before it may. */
const RANKS: Role[] = ['viewer', 'approver', 'admin'];

export function useCurrentKey(): ApiKey | undefined {
  return useApi(['current-key'], (purser) => purser.keys.get('current'), 'slow').data;
}

/** Only for hiding what would be refused. The API decides. */
export function useMay(needed: Role): boolean {
  return RANKS.indexOf(useCurrentKey()?.role ?? 'agent') >= RANKS.indexOf(needed);
}
