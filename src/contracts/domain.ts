const MAX_DOMAIN_LENGTH = 253;
const HOSTNAME = /^[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*$/;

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

/** The domain that a list entry means. The entry may be a bare host or a pasted URL. */
export function parseDomain(entry: string): string | undefined {
  const rest = entry.trim().replace(/^([a-z][a-z0-9+.-]*:)?\/\//i, '');
  if (/\s/.test(rest) || rest.startsWith('/') || !URL.canParse(`https://${rest}`)) return undefined;
  const domain = domainOf(new URL(`https://${rest}`));
  const isAddress = domain.startsWith('[');
  return isAddress || (domain.length <= MAX_DOMAIN_LENGTH && HOSTNAME.test(domain)) ? domain : undefined;
}
