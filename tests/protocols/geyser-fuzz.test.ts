import { promisify } from 'node:util';
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { SubscribeUpdate } from '@triton-one/yellowstone-grpc';
import bs58 from 'bs58';
import fc from 'fast-check';
import { geyserWire } from '../support/product/networks.js';

const RUNS = { seed: 6492, numRuns: 150 };
const [KEY, SIGNATURE, LAST] = [Buffer.alloc(32, 1), Buffer.alloc(64, 2), Buffer.alloc(64, 3)];

const encode = (update) => Buffer.from(SubscribeUpdate.encode(SubscribeUpdate.fromPartial(update)).finish());
const ofAccount = (pubkey, data) => encode({ filters: ['purser'], account: { account: { pubkey, data } } });
const ofStatus = (signature) => encode({ filters: ['purser'], transactionStatus: { signature } });

const tokenAccount = Buffer.alloc(165);
tokenAccount.writeBigUInt64LE(7n, 64);
const WHOLE = [ofAccount(KEY, tokenAccount), ofStatus(SIGNATURE), encode({ pong: { id: 1 } })];

let next: Buffer;
const server = new Server();
const asIs = (bytes) => bytes;
server.register(
  '/geyser.Geyser/Subscribe',
  (stream) => {
    stream.write(next);
    stream.write(ofStatus(LAST));
  },
  asIs,
  asIs,
  'bidi',
);
const port = await promisify(server.bindAsync).call(
  server,
  '127.0.0.1:0',
  ServerCredentials.createInsecure(),
);
afterAll(() => server.forceShutdown());

/** What a listener is told of one message. Returns once it has heard a whole one after that, or the stream has ended. */
async function hear(message: Buffer) {
  next = message;
  const heard = { accounts: [], signatures: [], hasEnded: false };
  let wire;
  heard.hasEnded = await new Promise((resolve) => {
    const listener = {
      onAccount: (address, balance) => heard.accounts.push({ address, balance }),
      onTransaction: (signature) =>
        signature === bs58.encode(LAST) ? resolve(false) : heard.signatures.push(signature),
    };
    wire = geyserWire(`http://127.0.0.1:${port}`, undefined)(listener, () => resolve(true));
  });
  wire.close();
  return heard;
}

test('whole messages are heard', async () => {
  expect((await hear(WHOLE[0])).accounts).toEqual([{ address: bs58.encode(KEY), balance: 7n }]);
  expect((await hear(WHOLE[1])).signatures).toEqual([bs58.encode(SIGNATURE)]);
});

test('a key or a signature of the wrong length is passed over, and the stream goes on', async () => {
  const ofLength = (length) => Buffer.alloc(length, 1);
  const messages = [
    ...[0, 31, 33, 100_000].map((length) => ofAccount(ofLength(length), tokenAccount)),
    ...[0, 63, 65, 100_000].map((length) => ofStatus(ofLength(length))),
  ];

  for (const message of messages)
    expect(await hear(message)).toEqual({ accounts: [], signatures: [], hasEnded: false });
});

const whole = fc.constantFrom(...WHOLE);
const bytes = fc.uint8Array({ maxLength: 80, size: 'max' }).map((array) => Buffer.from(array));

test.each([
  ['garbage', bytes],
  ['a message cut short', fc.tuple(whole, fc.nat()).map(([all, at]) => all.subarray(0, at % all.length))],
  [
    // The tags and lengths are in the first bytes.
    'a message with a changed byte',
    fc
      .tuple(whole, fc.nat(15), fc.nat(255))
      .map(([all, at, byte]) => all.map((old, index) => (index === at % all.length ? byte : old))),
  ],
  [
    'a message with fields of any length',
    fc.oneof(
      fc.tuple(fc.oneof(bytes, fc.constant(KEY)), bytes).map(([key, data]) => ofAccount(key, data)),
      bytes.map(ofStatus),
    ),
  ],
])('%s at worst ends the stream, and gives no malformed notice', async (_name, messages) => {
  const property = fc.asyncProperty(messages, async (message) => {
    const { accounts, signatures } = await hear(message);

    for (const { address, balance } of accounts)
      expect([bs58.decode(address).length, typeof balance]).toEqual([32, 'bigint']);
    for (const signature of signatures) expect(bs58.decode(signature)).toHaveLength(64);
  });
  await fc.assert(property, RUNS);
});
