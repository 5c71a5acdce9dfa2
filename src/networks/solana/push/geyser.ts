// Geyser, as Yellowstone serves it over gRPC.

import { Client, credentials, Metadata, type ServiceError, status } from '@grpc/grpc-js';
import { SIGNATURE_LENGTH_IN_BYTES } from '@solana/web3.js';
import bs58 from 'bs58';
import protobuf from 'protobufjs';
import { balanceIn, type Filter, TooMany, type Wire } from './channel.js';

const CONFIRMED = 1;
const ADDRESS_BYTES = 32;

/** The few fields that Purser uses, under their numbers in Yellowstone's protocol. */
const { root } = protobuf.parse(`
  syntax = "proto3";
  message Request {
    map<string, Accounts> accounts = 1;
    map<string, Transactions> statuses = 10;
    optional int32 commitment = 6;
    optional Ping ping = 9;
  }
  message Accounts { repeated string account = 2; }
  message Transactions { optional bool vote = 1; repeated string include = 3; }
  message Ping { int32 id = 1; }
  message Update { Change change = 2; Status status = 10; Ping pong = 9; }
  message Change { Account account = 1; }
  message Account { bytes pubkey = 1; bytes data = 6; }
  message Status { bytes signature = 2; }
`);
const [REQUEST, UPDATE] = [root.lookupType('Request'), root.lookupType('Update')];

interface Update {
  change: { account: { pubkey: Uint8Array; data: Uint8Array } | null } | null;
  status: { signature: Uint8Array } | null;
  pong: { id: number } | null;
}

/** A request replaces all filters, and one with an empty list would match every account. */
function requestFor({ accounts, mentions }: Filter): object {
  return {
    accounts: accounts.length > 0 ? { purser: { account: accounts } } : {},
    statuses: mentions ? { purser: { vote: false, include: [mentions] } } : {},
    commitment: CONFIRMED,
  };
}

export function geyserWire(url: string, token: string | undefined): Wire {
  const { protocol, hostname, port } = new URL(url);
  const isSecure = protocol === 'https:';
  const metadata = new Metadata();
  if (token) metadata.set('x-token', token);

  return (listener, onEnd) => {
    const client = new Client(
      `${hostname}:${port || (isSecure ? 443 : 80)}`,
      isSecure ? credentials.createSsl() : credentials.createInsecure(),
    );
    const stream = client.makeBidiStreamRequest(
      '/geyser.Geyser/Subscribe',
      (request: object) => Buffer.from(REQUEST.encode(request).finish()),
      (bytes) => UPDATE.decode(bytes) as unknown as Update,
      metadata,
    );
    const pongs = new Map<number, () => void>();
    let pings = 0;

    stream.on('error', (error: ServiceError) =>
      onEnd(error.code === status.INVALID_ARGUMENT ? new TooMany(error.details) : error),
    );
    stream.on('end', () => onEnd(new Error('The server has ended the stream')));
    stream.on('data', ({ change, status: confirmed, pong }: Update) => {
      const account = change?.account;
      if (account?.pubkey.length === ADDRESS_BYTES)
        listener.onAccount(bs58.encode(account.pubkey), balanceIn(Buffer.from(account.data)));
      if (confirmed?.signature.length === SIGNATURE_LENGTH_IN_BYTES)
        listener.onTransaction(bs58.encode(confirmed.signature));
      if (pong) pongs.get(pong.id)?.();
    });

    function ping(): Promise<unknown> {
      const id = ++pings;
      stream.write({ ping: { id } });
      return new Promise<void>((resolve) => pongs.set(id, resolve)).then(() => pongs.delete(id));
    }

    return {
      // A filter gets no answer, but a ping behind it does.
      watch(filter) {
        stream.write(requestFor(filter));
        return ping();
      },
      ping,
      close() {
        stream.cancel();
        client.close();
      },
    };
  };
}
