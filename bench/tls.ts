import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, connect } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { Agent, setGlobalDispatcher } from 'undici';
import { selfSigned } from '../tests/platform/outbound/certificate.js';
import type { Rig } from './rig.js';

const identity = selfSigned('localhost');
setGlobalDispatcher(new Agent({ connect: { ca: identity.cert } }));

/** The setting under which a process of Purser trusts `behindTls`, as this process does. */
export function trustingTls({ dataDir }: Rig): Record<string, string> {
  const path = join(dataDir, 'seller.pem');
  writeFileSync(path, identity.cert);
  return { NODE_EXTRA_CA_CERTS: path };
}

/** An https URL for a server on loopback. */
export async function behindTls({ url }: { url: string }): Promise<string> {
  const server = createServer({ ...identity, noDelay: true }, (outer) => {
    const inner = connect({ host: '127.0.0.1', port: Number(new URL(url).port), noDelay: true });
    for (const [from, to] of [
      [outer, inner],
      [inner, outer],
    ])
      from
        .unref()
        .on('error', () => to.destroy())
        .pipe(to);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return `https://localhost:${(server.address() as AddressInfo).port}`;
}
