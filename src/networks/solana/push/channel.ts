// One connection over which a node pushes. Nothing that it says is believed: it only wakes code that reads the chain.

import { unlessSlow } from '../../../platform/unless-slow.js';

const ANSWER_MS = 10_000;
/** Providers close a connection that is silent for long, and one that has died says nothing. */
const PING_MS = 15_000;
const TOKEN_AMOUNT_OFFSET = 64;

export interface Listener {
  /** `balance` is what the message says that the USDC account holds. */
  onAccount(address: string, balance: bigint): void;
  onTransaction(signature: string): void;
}

/** All at `confirmed`. */
export interface Filter {
  /** USDC accounts. A later filter must have all those of an earlier one. */
  accounts: string[];
  /** An address whose transactions are wanted. */
  mentions?: string;
}

/** Opens a connection in one protocol. Once it has called `onEnd`, its pending promises need not settle. */
export type Wire = (
  listener: Listener,
  onEnd: (cause: Error) => void,
) => {
  /** Resolves once the server has taken the filter. */
  watch(filter: Filter): Promise<unknown>;
  ping(): Promise<unknown>;
  close(): void;
};

/** The server takes no filter that large. */
export class TooMany extends Error {}

export interface Channel {
  isOpen(): boolean;
  /** If it fails, the channel is closed. */
  watch(filter: Filter): Promise<void>;
  close(): void;
}

export function balanceIn(data: Buffer): bigint {
  return data.length >= TOKEN_AMOUNT_OFFSET + 8 ? data.readBigUInt64LE(TOKEN_AMOUNT_OFFSET) : 0n;
}

export function openChannel(wire: Wire, listener: Listener): Channel {
  let cause: Error | undefined;
  const waiting = new Set<(cause: Error) => void>();
  const connection = wire(listener, end);
  const pinging = setInterval(() => ask(connection.ping).catch(() => {}), PING_MS).unref();

  function end(error: Error): void {
    if (cause) return;
    cause = error;
    clearInterval(pinging);
    connection.close();
    for (const reject of waiting) reject(error);
  }

  function ask(question: () => Promise<unknown>): Promise<void> {
    return new Promise((resolve, reject) => {
      if (cause) return reject(cause);
      waiting.add(reject);
      unlessSlow(
        question().then(() => true),
        ANSWER_MS,
      )
        .then((isAnswered) => (isAnswered ? resolve() : end(new Error('The server does not answer'))), end)
        .finally(() => waiting.delete(reject));
    });
  }

  return {
    isOpen: () => !cause,
    watch: (filter) => ask(() => connection.watch(filter)),
    close: () => end(new Error('The connection was closed')),
  };
}
