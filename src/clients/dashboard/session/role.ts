import type { Role } from '../../../contracts/schemas/key.js';
import type { SignInState } from '../../../contracts/schemas/member.js';
import { useSignInState } from './state.js';

/** Each may do what those before it may. */
const RANKS: Role[] = ['viewer', 'approver', 'admin'];

export function useSession(): SignInState['session'] | undefined {
  return useSignInState()?.session;
}

/** Only for hiding what would be refused. The API decides. */
export function useMay(needed: Role): boolean {
  return RANKS.indexOf(useSession()?.role ?? 'agent') >= RANKS.indexOf(needed);
}

/** False for someone who is confined to teams. */
export function useSeesAll(): boolean {
  return !useSession()?.teams;
}
