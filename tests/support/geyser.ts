// A stand-in for Yellowstone's server, whose plugin is in no package. It reads and writes with the official client's
// messages, and learns of changes by asking the local chain over and over.

import { setTimeout as sleep } from 'node:timers/promises';
import { Metadata, Server, ServerCredentials, status } from '@grpc/grpc-js';
import { SubscribeRequest, SubscribeUpdate } from '@triton-one/yellowstone-grpc';
import bs58 from 'bs58';
import { resultOf } from './rpc-messages.js';

const TOKEN = 'geyser-token';
const LOOK_MS = 50;

const codec = (path: string, isStream: boolean, request, response) => ({
  path: `/geyser.Geyser/${path}`,
  requestStream: isStream,
  responseStream: isStream,
  requestDeserialize: (bytes) => request.decode(bytes),
  responseSerialize: (message) => Buffer.from(response.encode(response.fromPartial(message)).finish()),
});

/** It hears of every transaction that names one of `sources`, such as the fee payer and the faucet. */
export async function startGeyser(rpcUrl: string, sources: string[], { maxAccounts = 1000 } = {}) {
  const streams = new Map();
  const listed = (filters, field) => Object.values(filters).flatMap((filter) => filter[field]);

  function subscribe(stream) {
    if (stream.metadata.get('x-token')[0] !== TOKEN)
      return stream.emit('error', { code: status.UNAUTHENTICATED, details: 'No valid auth token' });
    stream.sendMetadata(new Metadata());
    for (const end of ['cancelled', 'error', 'close']) stream.on(end, () => streams.delete(stream));
    stream.on('data', (request) => {
      if (request.ping) return stream.writable && stream.write({ pong: request.ping });
      const accounts = new Set(listed(request.accounts, 'account'));
      if (accounts.size > maxAccounts)
        return stream.emit('error', {
          code: status.INVALID_ARGUMENT,
          details: `failed to create filter: Max amount of Pubkeys reached, only ${maxAccounts} allowed`,
        });
      return streams.set(stream, {
        accounts,
        mentions: listed(request.transactionsStatus, 'accountInclude'),
      });
    });
  }

  function tellAccount(address: string, data: Buffer) {
    for (const [stream, { accounts }] of streams)
      if (accounts.has(address))
        stream.write({ filters: ['purser'], account: { account: { pubkey: bs58.decode(address), data } } });
  }

  function tellTransaction(signature: string, named: string[]) {
    for (const [stream, { mentions }] of streams)
      if (mentions.some((address) => named.includes(address)))
        stream.write({ filters: ['purser'], transactionStatus: { signature: bs58.decode(signature) } });
  }

  const newest = new Map();
  async function look(source: string) {
    const found = await resultOf(rpcUrl, 'getSignaturesForAddress', source, { until: newest.get(source) });
    if (found[0]) newest.set(source, found[0].signature);
    for (const { signature } of geyser.isSilent || streams.size === 0 ? [] : found.reverse()) {
      const { transaction } = await resultOf(rpcUrl, 'getTransaction', signature, {
        maxSupportedTransactionVersion: 0,
      });
      const named = transaction.message.accountKeys;
      const { value } = await resultOf(rpcUrl, 'getMultipleAccounts', named, {
        encoding: 'base64',
        dataSlice: { offset: 0, length: 165 },
      });
      tellTransaction(signature, named);
      for (const [index, address] of named.entries())
        tellAccount(address, Buffer.from(value[index]?.data[0] ?? '', 'base64'));
    }
  }

  const server = new Server();
  server.addService(
    { subscribe: codec('Subscribe', true, SubscribeRequest, SubscribeUpdate) },
    { subscribe },
  );
  const port = await new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (_error, bound) => resolve(bound)),
  );
  let isClosed = false;

  const geyser = {
    env: { SOLANA_GEYSER_URL: `http://127.0.0.1:${port}`, SOLANA_GEYSER_TOKEN: TOKEN },
    /** Whether every message is lost. */
    isSilent: false,
    tellAccount,
    tellTransaction,
    watches: (address: string) =>
      [...streams.values()].some(
        ({ accounts, mentions }) => accounts.has(address) || mentions.includes(address),
      ),
    cut() {
      for (const stream of streams.keys())
        stream.emit('error', { code: status.UNAVAILABLE, details: 'Restarting' });
    },
    async close() {
      isClosed = true;
      await looking;
      server.forceShutdown();
    },
  };
  const looking = (async () => {
    for (; !isClosed; await sleep(LOOK_MS)) await Promise.all(sources.map(look));
  })();
  return geyser;
}
