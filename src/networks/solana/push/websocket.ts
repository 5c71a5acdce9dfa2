// Solana's own subscriptions. web3.js's client neither notices a dead connection nor gives up a refused subscription.

import { once } from 'node:events';
import WebSocket from 'ws';
import { z } from 'zod';
import { balanceIn, type Listener, TooMany, type Wire } from './channel.js';

/** Far more than a transaction's whole log. */
const MAX_MESSAGE_BYTES = 1024 * 1024;
const COMMITMENT = { commitment: 'confirmed' };

const notice = z.union([
  z.object({ signature: z.string().max(100) }),
  z.object({ data: z.tuple([z.string(), z.literal('base64')]) }),
]);
const message = z.union([
  z.object({ id: z.number(), result: z.number() }),
  z.object({ error: z.object({ message: z.string() }) }),
  z.object({ params: z.object({ subscription: z.number(), result: z.object({ value: notice }) }) }),
]);

function parse(text: string): z.output<typeof message> | undefined {
  try {
    return message.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

export function socketWire(url: string): Wire {
  return (listener: Listener, onEnd) => {
    const socket = new WebSocket(url, { maxPayload: MAX_MESSAGE_BYTES });
    const opened = new Promise((resolve) => socket.once('open', resolve));
    /** By the address that they are for. */
    const subscriptions = new Map<string, Promise<void>>();
    const unanswered = new Map<number, (subscription: number) => void>();
    const addresses = new Map<number, string>();

    socket.on('error', onEnd);
    socket.on('close', (code) => onEnd(new Error(`The WebSocket was closed with ${code}`)));
    socket.on('message', (data) => {
      const heard = parse(String(data));
      if (!heard) return;
      if ('error' in heard)
        return onEnd(new TooMany(`A subscription was refused: ${heard.error.message.slice(0, 200)}`));
      if ('id' in heard) return unanswered.get(heard.id)?.(heard.result);
      const { subscription, result } = heard.params;
      const address = addresses.get(subscription);
      if (!address) return;
      if ('signature' in result.value) listener.onTransaction(result.value.signature);
      else listener.onAccount(address, balanceIn(Buffer.from(result.value.data[0], 'base64')));
    });

    function subscribe(address: string, method: string, params: unknown[]): Promise<void> {
      const id = subscriptions.size + 1;
      const subscription =
        subscriptions.get(address) ??
        new Promise<void>((resolve) => {
          unanswered.set(id, (number) => {
            unanswered.delete(id);
            addresses.set(number, address);
            resolve();
          });
          socket.send(JSON.stringify({ jsonrpc: '2.0', id, method, params }));
        });
      subscriptions.set(address, subscription);
      return subscription;
    }

    return {
      async watch({ accounts, mentions }) {
        await opened;
        await Promise.all([
          mentions && subscribe(mentions, 'logsSubscribe', [{ mentions: [mentions] }, COMMITMENT]),
          ...accounts.map((address) =>
            subscribe(address, 'accountSubscribe', [address, { ...COMMITMENT, encoding: 'base64' }]),
          ),
        ]);
      },
      async ping() {
        await opened;
        socket.ping();
        await once(socket, 'pong');
      },
      close: () => socket.terminate(),
    };
  };
}
