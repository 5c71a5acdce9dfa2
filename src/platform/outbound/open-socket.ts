import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import { connect as startTls } from 'node:tls';
import { codeOf, notAllowed, OutboundError } from './errors.js';
import { bareHost, type Guard } from './guard.js';
import type { Network } from './network.js';
import { openTunnel } from './tunnel.js';

export interface SocketRules extends Network {
  guard: Guard;
  /** Replaces the certificate authorities that Node trusts. */
  ca?: string;
  /** An HTTP proxy through which every connection is tunnelled. */
  proxy?: URL;
}

async function allowedAddresses({ guard, resolve }: SocketRules, origin: URL): Promise<string[]> {
  const host = bareHost(origin);
  const unresolved = (code: string): OutboundError =>
    new OutboundError('resolve', code, `${host} could not be resolved (${code})`);
  const addresses = isIP(host)
    ? [host]
    : await resolve(host).catch((error) => Promise.reject(unresolved(codeOf(error))));
  if (addresses.length === 0) throw unresolved('ENODATA');
  const problems = addresses.map((address) => guard.addressProblem(address, origin.protocol));
  const allowed = addresses.filter((_address, index) => !problems[index]);
  if (allowed.length === 0) throw notAllowed(`A URL at ${host} ${problems[0]}`);
  return allowed;
}

/** The name is looked up once and only checked addresses are dialled, so a second answer cannot redirect it. */
export async function openSocket(rules: SocketRules, origin: URL, signal: AbortSignal): Promise<Socket> {
  const addresses = await allowedAddresses(rules, origin);
  signal.throwIfAborted();
  const isSecure = origin.protocol === 'https:';
  const port = Number(origin.port || (isSecure ? 443 : 80));
  let socket = rules.proxy
    ? await openTunnel(rules.proxy, addresses, port, signal)
    : rules.dial(addresses, port);
  try {
    if (!rules.proxy) await once(socket, 'connect', { signal });
    socket.setNoDelay(true);
    if (!isSecure) return socket;
    const host = bareHost(origin).replace(/\.$/, '');
    const servername = isIP(host) ? undefined : host;
    socket = startTls({ socket, host, servername, ca: rules.ca, ALPNProtocols: ['http/1.1'] });
    await once(socket, 'secureConnect', { signal });
    return socket;
  } catch (error) {
    socket.on('error', () => {}).destroy();
    const code = codeOf(error);
    const why = /CERT|LEAF_SIGNATURE/.test(code) ? ', whose certificate is not trusted' : '';
    throw new OutboundError('connect', code, `Could not connect to ${origin.host}${why} (${code})`);
  }
}
