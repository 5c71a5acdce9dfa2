// Spreads accounts over connections. Providers take from 10 to 1,000 on one, and do not say how many.

import type { Log } from '../../../platform/log.js';
import { type Channel, type Listener, TooMany } from './channel.js';
import type { Push } from './push.js';

const MAX_CHANNELS = 10;
const MAX_PER_CHANNEL = 1000;

interface Part {
  channel: Channel;
  accounts: string[];
}

export interface Cover {
  /**
   * Subscribes to what it can of the accounts and to the program. Returns which have been watched without a break since
   * the last call: nothing is replayed, so the others must be read.
   */
  extend(accounts: string[]): Promise<{ unbroken: Set<string>; hasProgram: boolean }>;
  close(): void;
}

export function createCover(push: Push, programId: string, listener: Listener, log: Log): Cover {
  /** Only grows, so that each account keeps its connection. */
  const known = new Set<string>();
  const parts: Part[] = [];
  let perChannel = MAX_PER_CHANNEL;

  function close(): void {
    for (const { channel } of parts.splice(0)) channel.close();
  }

  async function subscribe(): Promise<void> {
    const all = [...known];
    for (let index = 0; index < Math.min(Math.ceil(all.length / perChannel), MAX_CHANNELS); index += 1) {
      const accounts = all.slice(index * perChannel, (index + 1) * perChannel);
      const before = parts[index];
      const part = before?.channel.isOpen() ? before : { channel: push.open(listener), accounts: [] };
      parts[index] = part;
      if (part.accounts.length === accounts.length) continue;
      try {
        await part.channel.watch({ accounts, ...(index === 0 && { mentions: programId }) });
        part.accounts = accounts;
      } catch (error) {
        // If a later connection refuses as many as the first took, the provider limits the total, and halving is no help.
        if (!(error instanceof TooMany) || index > 0 || accounts.length === 1) throw error;
        close();
        perChannel = Math.floor(accounts.length / 2);
        return subscribe();
      }
    }
  }

  return {
    close,
    async extend(accounts) {
      for (const account of accounts) known.add(account);
      const before = parts.map((part) => ({ ...part }));
      await subscribe().catch((err) => log.warn({ err }, 'push is unavailable, so deposits are polled'));
      return {
        unbroken: new Set(before.flatMap(({ channel, accounts }) => (channel.isOpen() ? accounts : []))),
        hasProgram: before[0]?.channel.isOpen() ?? false,
      };
    },
  };
}
