import { once } from 'node:events';
import { type IncomingMessage, request as plainRequest } from 'node:http';
import { request as secureRequest } from 'node:https';
import { isIPv6, type Socket } from 'node:net';
import { codeOf, OutboundError } from './errors.js';
import { basicLogin } from './login.js';

async function connectThrough(proxy: URL, target: string, signal: AbortSignal): Promise<Socket> {
  const login = basicLogin(proxy);
  const request = (proxy.protocol === 'https:' ? secureRequest : plainRequest)(proxy.origin, {
    method: 'CONNECT',
    path: target,
    headers: { host: target, ...(login && { 'proxy-authorization': login }) },
    agent: false,
    signal,
  });
  const [{ statusCode = 0 }, socket] = (await once(request.end(), 'connect').catch((error) => {
    const code = codeOf(error);
    throw new OutboundError('connect', code, `Could not connect to PURSER_OUTBOUND_PROXY (${code})`);
  })) as [IncomingMessage, Socket];
  if (statusCode >= 200 && statusCode < 300) return socket;
  socket.destroy();
  throw new OutboundError(
    'connect',
    'proxy_refused',
    `PURSER_OUTBOUND_PROXY answered ${statusCode} to CONNECT`,
  );
}

/** Opens a tunnel to the first of `addresses` that works. The proxy is never given a name, which it could resolve otherwise. */
export async function openTunnel(
  proxy: URL,
  addresses: string[],
  port: number,
  signal: AbortSignal,
): Promise<Socket> {
  let failure: unknown;
  for (const address of addresses) {
    try {
      return await connectThrough(proxy, `${isIPv6(address) ? `[${address}]` : address}:${port}`, signal);
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
}
