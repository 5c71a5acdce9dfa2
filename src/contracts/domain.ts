const MAX_DOMAIN_LENGTH = 253;
const HOSTNAME = /^[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*$/;
const SCHEME = /^([a-z][a-z0-9+.-]*:)?\/\//i;
const IPV4 = /^[\d.]+$/;

/** Mistakes in which a URL parser would still find a host, though not the one that was meant. */
const MISTAKES = [
  // A scheme that is misspelt, or has lost its colon or a slash, would pass for the host.
  /^(https?|wss?|ftp)(:?$|[/;\\])/i,
  /^([a-z]+:\/\/)?(?!localhost\b)[a-z]+\.?(:$|:[/\\](?!\/)|\/\/|\\)/i,
  /^[htps]{3,6}\/[^/]+\./i,
  // Two entries that have run together.
  /^[^/.]*\.[^/]*:\/\/|^[^/]*\/\/[^/]*:\/\//,
  /^[^?#]*[,;|][a-z]+:\/\/|^([a-z]+:\/\/)?[^/]+\/[,;|]/i,
  // What stands before an "@" is dropped, which is right only for the login of a full URL.
  /^[^/?#]*@/,
  // A range of addresses.
  /^([\d.]+|\[.*\])\/\d+$/,
];

/** The form in which domains are compared: lower-case punycode, without port or trailing dot. */
export function domainOf(url: URL): string {
  let end = url.hostname.length;
  while (url.hostname[end - 1] === '.') end -= 1;
  return url.hostname.slice(0, end);
}

/** The entry of a list that a domain matches: itself, or `*.` and a domain above it. */
export function matchingEntry(list: string[] | null | undefined, domain: string | null): string | undefined {
  if (domain === null) return undefined;
  return list?.find(
    (entry) => entry === domain || (entry.startsWith('*.') && domain.endsWith(entry.slice(1))),
  );
}

/** The domain of a bare host or a pasted URL. */
export function parseDomain(entry: string): string | undefined {
  const rest = entry.trim().replace(SCHEME, '');
  if (/\s/.test(rest) || rest.startsWith('/') || !URL.canParse(`https://${rest}`)) return undefined;
  const domain = domainOf(new URL(`https://${rest}`));
  const isAddress = domain.startsWith('[');
  return isAddress || (domain.length <= MAX_DOMAIN_LENGTH && HOSTNAME.test(domain)) ? domain : undefined;
}

/** A URL parser reads "192.168.1" as 192.168.0.1, and "010.0.0.1" as 8.0.0.1. */
function isWrittenAs(address: string, entry: string): boolean {
  const [host] = entry
    .replace(SCHEME, '')
    .replace(/^[^/?#]*@/, '')
    .split(/\.*(?:[:/?#]|$)/);
  return host === address;
}

/** What an entry of a list is stored as: a domain, or `*.` and a domain. Undefined unless its meaning is plain. */
export function parseListEntry(entry: string): string | undefined {
  const host = entry.trim().replace(/^((?:[a-z]+:\/\/)?)\*\./i, '$1');
  const domain = parseDomain(host);
  if (!domain || MISTAKES.some((mistake) => mistake.test(host))) return undefined;
  if (host !== entry.trim()) return IPV4.test(domain) || domain.startsWith('[') ? undefined : `*.${domain}`;
  return IPV4.test(domain) && !isWrittenAs(domain, host) ? undefined : domain;
}
