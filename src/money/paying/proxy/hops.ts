// A client follows a redirect itself, back through the proxy. A sealed marker in the URL says what that hop may do.

import { invalid } from '../../../platform/errors.js';
import type { Services } from '../../services.js';

const MARKER = /[?&]purser_hop=([\w.-]*)$/;

export interface Hop {
  /** Whether the redirects have left the first origin, so that the caller's headers are no longer meant for it. */
  hasLeft?: boolean;
  /** The payment of an earlier hop. Nothing more is paid. */
  paidBy?: string;
  /** Whether that payment's credential goes along: within its origin, until a receipt comes. */
  carries?: boolean;
}

/** Where a URL is, from the root of Purser's origin. */
export function proxyPath(
  { options: { publicUrl } }: Pick<Services, 'options'>,
  { protocol, host }: URL,
): string {
  const prefix = publicUrl ? new URL(publicUrl).pathname.replace(/\/$/, '') : '';
  return `${prefix}/proxy/${protocol.slice(0, -1)}/${host}`;
}

const bindingOf = ({ origin }: URL): string => `hop to ${origin}`;

/** Takes the marker off a request's path and query. */
export function splitMarker(url: string): { url: string; marker: string | undefined } {
  return { url: url.replace(MARKER, ''), marker: MARKER.exec(url)?.[1] };
}

export function openMarker({ vault }: Services, marker: string | undefined, target: string): Hop {
  if (marker === undefined) return {};
  try {
    const [binding, hop] = JSON.parse(vault.openText(marker.replace('.', ':')));
    if (binding === bindingOf(new URL(target))) return hop;
  } catch {
    // It is refused below.
  }
  throw invalid('purser_hop', 'is not what Purser wrote for this redirect');
}

/** A seller's `Location`, led back into the proxy. `hop` is what holds if it stays within the origin. */
export function proxiedLocation(services: Services, location: string, from: string, hop: Hop): string {
  const to = URL.canParse(location, from) ? new URL(location, from) : undefined;
  if (!to || !/^https?:$/.test(to.protocol)) return location;
  const next = to.origin === new URL(from).origin ? hop : { ...hop, hasLeft: true, carries: false };
  const [keyId, sealed = ''] = services.vault.seal(JSON.stringify([bindingOf(to), next])).split(':');
  const marker = `purser_hop=${keyId}.${Buffer.from(sealed, 'base64').toString('base64url')}`;
  return `${proxyPath(services, to)}${to.pathname}${to.search}${to.search ? '&' : '?'}${marker}${to.hash}`;
}
