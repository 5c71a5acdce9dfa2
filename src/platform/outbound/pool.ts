import { Client } from 'undici';
import { openSocket, type SocketRules } from './open-socket.js';

const MAX_IDLE_PER_ORIGIN = 128;
const MAX_KEEP_ALIVE_MS = 30_000;
const MAX_HEADER_BYTES = 64 * 1024;

/** One socket, used by one request at a time. */
export interface Connection {
  readonly client: Client;
  /** Whether the socket has carried an earlier request, and so may have been closed from the other end. */
  isReused: boolean;
  /** Keeps the socket for the next request to its origin. */
  keep(): void;
  /** Closes the socket, or stops opening it. A request on it fails with `reason`. */
  discard(reason?: Error): void;
}

/** A request never queues: it takes an idle socket or opens one, so those that hang hold up no other. */
export interface Pool {
  take(url: URL): Connection;
  open(url: URL): Connection;
  close(reason: Error): void;
}

export function createPool(rules: SocketRules): Pool {
  const idle = new Map<string, Connection[]>();
  const all = new Set<Connection>();

  function removeIdle(origin: string, connection: Connection): boolean {
    const waiting = idle.get(origin) ?? [];
    const index = waiting.lastIndexOf(connection);
    if (index >= 0) waiting.splice(index, 1);
    if (waiting.length === 0) idle.delete(origin);
    return index >= 0;
  }

  function open({ origin }: URL): Connection {
    const discarded = new AbortController();
    const client = new Client(origin, {
      // The request's one deadline stands in for undici's own timers.
      headersTimeout: 0,
      bodyTimeout: 0,
      keepAliveMaxTimeout: MAX_KEEP_ALIVE_MS,
      maxHeaderSize: MAX_HEADER_BYTES,
      connect(_options, answer) {
        connection.isReused = false;
        openSocket(rules, new URL(origin), discarded.signal).then(
          (socket) => answer(null, socket),
          (error) => answer(error, null),
        );
      },
    });
    const connection: Connection = {
      client,
      isReused: false,
      keep() {
        const waiting = idle.get(origin) ?? [];
        if (waiting.length >= MAX_IDLE_PER_ORIGIN || !client.stats.connected) return connection.discard();
        connection.isReused = true;
        waiting.push(connection);
        idle.set(origin, waiting);
      },
      discard(reason) {
        all.delete(connection);
        removeIdle(origin, connection);
        client.destroy(reason ?? null).catch(() => {});
        discarded.abort();
      },
    };
    client.on('disconnect', () => {
      if (removeIdle(origin, connection)) connection.discard();
    });
    all.add(connection);
    return connection;
  }

  function take(url: URL): Connection {
    const connection = idle.get(url.origin)?.at(-1);
    if (!connection) return open(url);
    removeIdle(url.origin, connection);
    return connection;
  }

  function close(reason: Error): void {
    for (const connection of all) connection.discard(reason);
  }

  return { take, open, close };
}
