import type { Role } from '../../contracts/schemas/key.js';
import { forbidden } from '../errors.js';
import type { Route } from './route.js';

type Guarded = Pick<Route, 'method' | 'path' | 'access' | 'secret'>;

const READERS: Role[] = ['approver', 'viewer'];

export function rolesFor({ method, access, secret }: Guarded): Role[] {
  return [...new Set<Role>(['admin', access, ...(method === 'get' && secret !== true ? READERS : [])])];
}

export function requireRole(route: Guarded, role: Role): void {
  if (rolesFor(route).includes(role)) return;
  throw forbidden(
    `${role === 'viewer' ? 'A' : 'An'} ${role} key cannot call ${route.method.toUpperCase()} ${route.path}. Use an admin key.`,
  );
}

/** A URL's path, query and login can each be a credential. */
export function shownTo(role: Role, { secret }: Guarded, answer: unknown): unknown {
  if (typeof secret !== 'object' || !READERS.includes(role)) return answer;
  const hide = (name: string, value: unknown): unknown =>
    name === secret.urlField && typeof value === 'string' ? `${new URL(value).origin}/***` : value;
  return JSON.parse(JSON.stringify(answer, hide));
}
