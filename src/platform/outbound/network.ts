import { lookup } from 'node:dns/promises';
import { connect, isIP, type Socket } from 'node:net';

/** Node's 250 ms gives up on a distant server that would have answered. */
const NEXT_ADDRESS_AFTER_MS = 1000;

/** The two steps that touch the network. Tests replace them. */
export interface Network {
  resolve(hostname: string): Promise<string[]>;
  /** Returns a socket that is connecting to one of `addresses`, and to nothing else. */
  dial(addresses: string[], port: number): Socket;
}

export function systemNetwork(): Network {
  const lookups = new Map<string, Promise<string[]>>();

  // Look-ups share a few threads and cannot be cancelled, so a name that hangs gets only one.
  function resolve(hostname: string): Promise<string[]> {
    const addresses =
      lookups.get(hostname) ??
      lookup(hostname, { all: true })
        .then((entries) => entries.map((entry) => entry.address))
        .finally(() => lookups.delete(hostname));
    lookups.set(hostname, addresses);
    return addresses;
  }

  function dial(addresses: string[], port: number): Socket {
    const entries = addresses.map((address) => ({ address, family: isIP(address) }));
    // A name makes Node call `lookup`, and so try each of the checked addresses in turn.
    return connect({
      host: 'checked.invalid',
      port,
      autoSelectFamily: true,
      autoSelectFamilyAttemptTimeout: NEXT_ADDRESS_AFTER_MS,
      lookup: (_name, _options, answer) => process.nextTick(answer, null, entries),
    });
  }

  return { resolve, dial };
}
