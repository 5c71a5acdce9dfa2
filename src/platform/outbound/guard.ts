import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { domainOf } from '../../contracts/domain.js';
import { SetupError } from '../errors.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;
type Cidr = [Address, number];

/** IANA has given out nothing else for public use. */
const GLOBAL_UNICAST = ipaddr.parseCIDR('2000::/3');
const LOOPBACK = ['127.0.0.1', '::1'];
const NEEDS_HTTPS = 'must start with https://; plain HTTP is only for networks in PURSER_ALLOW_NETWORKS';
const NOT_PUBLIC = 'must lead to a public address; PURSER_ALLOW_NETWORKS can open a private network';

/** Says where a request may go. A problem is worded to follow the name of the field that held the URL. */
export interface Guard {
  addressProblem(address: string, protocol: string): string | undefined;
  /** What can be told without looking up a name. */
  urlProblem(url: URL): string | undefined;
}

function parseNetwork(text: string): Cidr {
  if (isIP(text.split('/')[0] ?? '') && ipaddr.isValidCIDR(text)) return ipaddr.parseCIDR(text);
  throw new SetupError(`PURSER_ALLOW_NETWORKS: "${text}" is not a network such as 10.0.0.0/8 or ::1/128.`);
}

function isIn(address: Address, [base, bits]: Cidr): boolean {
  return address.kind() === base.kind() && address.match(base, bits);
}

/** Forms that wrap an IPv4 address (6to4, NAT64, Teredo) have ranges of their own, so none is `unicast`. */
function isPublic(address: Address): boolean {
  return address.range() === 'unicast' && (address.kind() === 'ipv4' || isIn(address, GLOBAL_UNICAST));
}

/** The host as a resolver or a socket takes it. `URL` has already rewritten decimal, octal and hex forms. */
export function bareHost(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

export function createGuard(allowNetworks: string[]): Guard {
  const networks = allowNetworks.map(parseNetwork);

  function addressProblem(text: string, protocol: string): string | undefined {
    if (!isIP(text)) return NOT_PUBLIC;
    const address = ipaddr.process(text);
    if (networks.some((network) => isIn(address, network))) return undefined;
    if (!isPublic(address)) return NOT_PUBLIC;
    return protocol === 'https:' ? undefined : NEEDS_HTTPS;
  }

  function urlProblem(url: URL): string | undefined {
    if (url.protocol !== 'https:' && url.protocol !== 'http:') return 'must start with https://';
    if (url.port === '0') return 'must not have the port 0';
    const host = bareHost(url);
    if (isIP(host)) return addressProblem(host, url.protocol);
    if (/(^|\.)localhost$/.test(domainOf(url))) {
      return LOOPBACK.every((address) => addressProblem(address, url.protocol)) ? NOT_PUBLIC : undefined;
    }
    return url.protocol === 'http:' && networks.length === 0 ? NEEDS_HTTPS : undefined;
  }

  return { addressProblem, urlProblem };
}
