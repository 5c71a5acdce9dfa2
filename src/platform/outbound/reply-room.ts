// Many large replies at once must not fill the memory, and a paid one cannot be refused or left unread. So each goes to
// the disk as it comes, and waits there for one of a few places in memory.

import { createSpool } from '../spool.js';
import { createTurns } from '../turns.js';
import type { GuardedClient, OutboundRequest } from './client.js';
import type { Reply } from './exchange.js';

/** Up to this a reply needs no place, unless it is encoded and so may grow. */
const SMALL_BYTES = 64 * 1024;
const places = createTurns({ inAll: 3, forOwner: 2 });

/** Makes a request. The place of the reply before it is given up. */
export type Receive = (request: OutboundRequest) => Promise<Reply>;

/** Gives `work` a way to make requests one after another. The last reply keeps its place until `work` ends. */
export async function withRoomForReply<Result>(
  outbound: GuardedClient,
  owner: string,
  work: (receive: Receive) => Promise<Result>,
): Promise<Result> {
  let leave: (() => void) | undefined;

  async function receive(request: OutboundRequest): Promise<Reply> {
    leave?.();
    const spool = createSpool(() => true);
    /** What a full disk did not take. */
    const rest: Buffer[] = [];
    let writing = Promise.resolve();
    async function write(chunk: Buffer): Promise<void> {
      if (rest.length > 0 || !(await spool.write(chunk).catch(() => false))) rest.push(chunk);
    }
    try {
      const reply = await outbound.request({
        ...request,
        sink: (chunk) => (writing = writing.then(() => write(chunk))),
      });
      await writing;
      if (spool.size > SMALL_BYTES || reply.headers['content-encoding']) leave = await places.take(owner);
      const chunks: Buffer[] = [];
      for await (const chunk of spool.read()) chunks.push(chunk);
      return { ...reply, body: Buffer.concat([...chunks, ...rest]) };
    } finally {
      await writing;
      await spool.close();
    }
  }

  try {
    return await work(receive);
  } finally {
    leave?.();
  }
}
