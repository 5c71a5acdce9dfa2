import type { Role } from '../../contracts/schemas/key.js';
import { forbidden } from '../errors.js';
import type { Caller, Route } from './route.js';

type Guarded = Pick<Route, 'method' | 'path' | 'access' | 'secret' | 'scoped'>;

const READERS: Role[] = ['approver', 'viewer'];

export function rolesFor({ method, access, secret }: Guarded): Role[] {
  return [...new Set<Role>(['admin', access, ...(method === 'get' && secret !== true ? READERS : [])])];
}

export function isScoped({ access, scoped }: Guarded): boolean {
  return access === 'agent' || scoped === true;
}

export function requireAccess(route: Guarded, { role, walletIds }: Caller): void {
  const call = `${route.method.toUpperCase()} ${route.path}`;
  if (!rolesFor(route).includes(role))
    throw forbidden(`${role === 'viewer' ? 'A' : 'An'} ${role} key cannot call ${call}. Use an admin key.`);
  if (walletIds && !isScoped(route))
    throw forbidden(
      `Whoever is confined to teams cannot call ${call}, which is about the whole organisation.`,
    );
}

export function isInScope({ walletIds }: Pick<Caller, 'walletIds'>, walletId: string | null): boolean {
  return walletIds === null || (walletId !== null && walletIds.includes(walletId));
}

/** A URL's path, query and login can each be a credential. */
export function shownTo(role: Role, { secret }: Guarded, answer: unknown): unknown {
  if (typeof secret !== 'object' || !READERS.includes(role)) return answer;
  const hide = (name: string, value: unknown): unknown =>
    name === secret.urlField && typeof value === 'string' ? `${new URL(value).origin}/***` : value;
  return JSON.parse(JSON.stringify(answer, hide));
}
