import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { NO_IDLE_TIMEOUT } from '../chain/rpc/server.js';
import { choosePort, retryingStart } from '../process/ports.js';
import { type AnvilChain, MAX_REORG_BLOCKS, startAnvil } from './anvil.js';
import { MINT_METHOD, REORG_METHOD } from './faucet.js';
import { openJournal } from './journal.js';
import { type Beginning, type Producer, startProducer } from './producer.js';
import { answerOf, type RpcAnswer, type RpcCall } from './rpc.js';

const MAX_BODY_BYTES = 1024 * 1024;
const CHANGES = ['eth_sendRawTransaction', 'anvil_setBalance'];
/** All else is refused: anvil's other ways to change the chain would bypass the journal. */
const READS = /^(web3_|net_|eth_(?!send|sign))/;
const BALANCE_OF = '0x70a08231';

export interface EvmProfile extends AnvilChain, Beginning {
  usdc: string;
  /** The call that gives an address test money. `url` is anvil's. */
  mint(url: string, to: string, amount: bigint): Promise<RpcCall>;
  /** Adapts the calls for which anvil differs from the real chain. */
  front?(call: RpcCall, answer: (call: RpcCall) => Promise<RpcAnswer>): Promise<RpcAnswer>;
}

export interface LocalEvmOptions {
  dataDir: string;
  /** Used if it is free; otherwise, or for 0, any free one. */
  port: number;
  blockMs?: number | undefined;
  onExit?: ((error: Error) => void) | undefined;
}

export interface LocalEvm extends Pick<Producer, 'advanceClock' | 'reorgAfter' | 'setMining' | 'stop'> {
  url: string;
  usdc: string;
}

/** Whether the answer can depend on the time. */
function readsClock({ method, params: [first] = [] }: RpcCall, safeLag: number): boolean {
  if (method === 'eth_getBlockByNumber')
    return first === 'latest' || (first === 'finalized' && safeLag === 0);
  return method === 'eth_call' && !(first as { data?: string } | undefined)?.data?.startsWith(BALANCE_OF);
}

async function readCalls(
  request: IncomingMessage,
): Promise<Array<RpcCall & { id: unknown }> | (RpcCall & { id: unknown })> {
  let body = '';
  for await (const chunk of request) {
    body += chunk;
    if (body.length > MAX_BODY_BYTES) throw new Error(`A request has at most ${MAX_BODY_BYTES} bytes`);
  }
  return JSON.parse(body);
}

/** anvil, behind a server that lets it lose nothing when it is killed. */
export async function startLocalEvm(
  profile: EvmProfile,
  { dataDir, port, blockMs, onExit }: LocalEvmOptions,
): Promise<LocalEvm> {
  const journal = openJournal(join(dataDir, profile.folder, 'journal'));
  const anvil = await startAnvil(profile, dataDir, journal.genesisTime, onExit);
  const producer = await startProducer(anvil.url, journal, profile, blockMs).catch(async (error) => {
    await anvil.stop();
    throw error;
  });

  const mint = ([to, amount]: unknown[]): Promise<RpcCall> =>
    profile.mint(anvil.url, String(to), BigInt(String(amount)));

  async function answer(call: RpcCall): Promise<RpcAnswer> {
    if (call.method === MINT_METHOD) return producer.change(() => mint(call.params ?? []));
    if (call.method === REORG_METHOD) {
      const depth = await producer.reorgAfter(Number(call.params?.[0] ?? Number.NaN));
      if (depth === undefined)
        return { error: { code: -32_602, message: `Name one of the last ${MAX_REORG_BLOCKS} blocks` } };
      return { result: depth };
    }
    if (CHANGES.includes(call.method)) return producer.change(call);
    if (!READS.test(call.method))
      return { error: { code: -32_601, message: `The local chain has no method ${call.method}` } };
    if (readsClock(call, profile.safeLag)) await producer.catchUp();
    return answerOf(anvil.url, call);
  }

  const server = createServer(NO_IDLE_TIMEOUT, async (request, response) => {
    const reply = async (call: RpcCall & { id: unknown }): Promise<object> => ({
      jsonrpc: '2.0',
      id: call.id,
      ...(await (profile.front?.(call, answer) ?? answer(call))),
    });
    const replies = await readCalls(request)
      .then((calls) => (Array.isArray(calls) ? Promise.all(calls.map(reply)) : reply(calls)))
      .catch((error: Error) => ({
        jsonrpc: '2.0',
        id: null,
        error: { code: -32_600, message: error.message },
      }));
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(replies));
  });
  const chosen = await retryingStart(async () => {
    const free = await choosePort(port);
    await once(server.listen(free, '127.0.0.1'), 'listening');
    return free;
  });

  async function stop(): Promise<void> {
    server.close().closeAllConnections();
    await producer.stop();
    await anvil.stop();
    journal.close();
  }
  const { advanceClock, reorgAfter, setMining } = producer;
  return { url: `http://127.0.0.1:${chosen}`, usdc: profile.usdc, advanceClock, reorgAfter, setMining, stop };
}
