import { EventEmitter } from 'node:events';
import { LRUCache } from 'lru-cache';
import type { Log } from '../../../platform/log.js';
import { type Channel, type Listener, openChannel, type Wire } from './channel.js';

const RECONNECT_MS = 5000;

export interface Push {
  open(listener: Listener): Channel;
  /** Whether a confirmation of our own transactions would be heard now. If not, it connects for later. */
  isListening(): boolean;
  /** Whether the transaction is said to be confirmed within that time. */
  hear(signature: string, timeoutMs: number, signal: AbortSignal): Promise<boolean>;
  close(): void;
}

/** Every transaction of ours names the fee payer, so one subscription serves them all. */
export function createPush(wire: Wire, feePayer: string, log: Log): Push {
  const heard = new LRUCache<string, true>({ max: 10_000 });
  const hearers = new EventEmitter().setMaxListeners(0);
  let current: { channel: Channel; openedAt: number; isTaken: boolean } | undefined;
  let isClosed = false;

  function connect(): void {
    const channel = openChannel(wire, {
      onAccount() {},
      onTransaction(signature) {
        heard.set(signature, true);
        hearers.emit(`heard ${signature}`);
      },
    });
    const opening = { channel, openedAt: performance.now(), isTaken: false };
    current = opening;
    channel.watch({ accounts: [], mentions: feePayer }).then(
      () => {
        opening.isTaken = true;
      },
      (err) => isClosed || log.warn({ err }, 'push is unavailable, so confirmations are polled'),
    );
  }

  return {
    open: (listener) => openChannel(wire, listener),

    isListening() {
      if (current?.channel.isOpen()) return current.isTaken;
      if (!isClosed && (!current || performance.now() - current.openedAt > RECONNECT_MS)) connect();
      return false;
    },

    async hear(signature, timeoutMs, signal) {
      signal.throwIfAborted();
      if (heard.has(signature)) return true;
      await new Promise<void>((resolve) => {
        const timer = setTimeout(wake, timeoutMs);
        function wake(): void {
          clearTimeout(timer);
          hearers.off(`heard ${signature}`, wake);
          signal.removeEventListener('abort', wake);
          resolve();
        }
        hearers.on(`heard ${signature}`, wake);
        signal.addEventListener('abort', wake);
      });
      signal.throwIfAborted();
      return heard.has(signature);
    },

    close() {
      isClosed = true;
      current?.channel.close();
    },
  };
}
