import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import { PublicKey } from '@solana/web3.js';
import fc from 'fast-check';
import { ConnectionError, TimeoutError, verifyProof } from '../../../clients/typescript/src/index.js';
import { addressBytes } from '../../../clients/typescript/src/proofs/address.js';
import { encodeEntry, entriesRoot } from '../../../src/contracts/ledger.js';
import { proof as proofSchema } from '../../../src/contracts/schemas/ledger.js';
import { startLocalChain } from '../../../src/dev/chain/local-chain.js';
import { createProvenLedger, programId } from '../../support/proven-ledger.js';

const chain = await startLocalChain({ port: 0 });
afterAll(() => chain.close());

const options = { rpcUrl: chain.url, programId };
const verify = (proof: unknown) => verifyProof(proof, options);
const invalid = (cause: string) => ({ status: 'invalid', reason: expect.stringContaining(cause) });

const [ledger, other] = await Promise.all(['proven', 'other'].map((id) => createProvenLedger(chain.url, id)));
for (const count of [2, 7, 0, 3]) await ledger.append(count, { parentId: 'pay_\uFFFD' });
await other.append(1, { transferId: null });
const proof = ledger.proof(5);

/** The proof with the value at a place such as `entry.amount` replaced, or removed if it is undefined. */
function changed(place: string, value: unknown) {
  const copy = JSON.parse(JSON.stringify(proof));
  const [first, second] = place.split('.');
  const [holder, key] = second ? [copy[first], second] : [copy, first];
  if (value === undefined) delete holder[key];
  else holder[key] = value;
  return copy;
}

const PLACES = Object.entries(proof).flatMap(([key, value]) =>
  ['entry', 'batch'].includes(key) ? Object.keys(value).map((field) => `${key}.${field}`) : [key],
);
const ANOTHER_HASH = 'ab'.repeat(32);

test('as a ledger grows, a fresh proof is valid, and a saved one is stale exactly when its path has grown', async () => {
  const growing = await createProvenLedger(chain.url, 'growing');
  const saved = new Map();
  const seen = new Set();
  for (const count of [1, 2, 3, 0, 5, 1, 6, 1, 1]) {
    await growing.append(count);
    for (const index of growing.entries.keys()) {
      const fresh = proofSchema.parse(growing.proof(index));
      saved.set(JSON.stringify(fresh), fresh);
    }
    for (const old of saved.values()) {
      const isMerged = growing.proof(old.entry.index).batch_path.length > old.batch_path.length;
      const { status } = await verify(old);
      expect(status).toBe(isMerged ? 'stale' : 'valid');
      seen.add(status);
    }
  }
  expect([...seen]).toEqual(['valid', 'stale']);
});

test('the largest values that an entry can hold are proven', async () => {
  const extreme = await createProvenLedger(chain.url, 'extreme');
  await extreme.append(1, { amount: 2n ** 64n - 1n, time: 0n, to: '領'.repeat(85), paymentId: '😀' });
  expect(await verify(extreme.proof(0))).toEqual({ status: 'valid' });
});

describe('a well-formed change', () => {
  const CHANGES = {
    'entry.payment_id': ['pay_6'],
    'entry.wallet': [other.wallet],
    'entry.index': [4, 6, 1, 9],
    'entry.outcome': ['violation', 'refunded', 'link'],
    'entry.amount': ['0.002001'],
    'entry.to': [other.wallet, ''],
    'entry.protocol': ['mpp'],
    'entry.endpoint_hash': [ANOTHER_HASH],
    'entry.network': ['eip155:8453'],
    'entry.transfer_id': ['transfer_6', null],
    'entry.parent_id': ['pay_1', null],
    'entry.time': ['2027-01-15T08:00:06.000Z'],
    ledger_address: [other.address, ledger.wallet, programId, PublicKey.unique().toBase58()],
    'batch.number': [0, 3, 5, 9, 2 ** 32 - 1],
    'batch.first_index': [1, 3],
    'batch.count': [0, 6, 8, 2 ** 32 - 1],
    'batch.paid': ['0.014'],
    'batch.reported': ['0.00'],
    entry_path: [
      ...proof.entry_path.map((_, at) => proof.entry_path.with(at, ANOTHER_HASH)),
      proof.entry_path.toReversed(),
      proof.entry_path.slice(0, -1),
      [...proof.entry_path, ANOTHER_HASH],
    ],
    batch_path: [
      ...proof.batch_path.map((_, at) => proof.batch_path.with(at, ANOTHER_HASH)),
      proof.batch_path.toReversed(),
      [...proof.batch_path, ANOTHER_HASH],
      [],
    ],
  };

  test.each(PLACES)('to %s makes a valid proof invalid', async (place) => {
    expect(await verify(proof)).toEqual({ status: 'valid' });
    for (const value of CHANGES[place]) {
      expect([value, (await verify(changed(place, value))).status]).toEqual([value, 'invalid']);
    }
  });
});

test("an entry that names another's wallet is invalid, though its hashes hold", async () => {
  const forger = await createProvenLedger(chain.url, 'forger');
  await forger.append(1, { wallet: ledger.wallet });
  expect(await verify(forger.proof(0))).toEqual(invalid('not that of entry.wallet'));
});

test('an entry that claims an index outside its batch is invalid, though its hashes hold', async () => {
  const forger = await createProvenLedger(chain.url, 'second entry 0');
  await forger.append(1);
  await forger.append(1, { index: 0n });
  const forged = forger.proof(1);
  forged.entry.index = 0;
  expect(await verify(forged)).toEqual(invalid('outside the batch'));
});

test('the reason says what is wrong with the account', async () => {
  expect(await verifyProof(proof, { ...options, programId: other.wallet })).toEqual(
    invalid('does not belong'),
  );
  expect(await verify(changed('ledger_address', ledger.wallet))).toEqual(invalid('is not a ledger'));
  expect(await verify(changed('ledger_address', PublicKey.unique().toBase58()))).toEqual(
    invalid('no account'),
  );
  expect(await verify(changed('batch.number', 8))).toEqual(invalid('no batch 8'));
});

describe('malformed JSON is invalid, with the cause', () => {
  test.each([
    [
      'entry.amount',
      [0.002, '0.0020', '00.002', '.002', '-0.002', '2', '2.5', '2e-3', '0.002\n', '0.0020001'],
    ],
    ['entry.amount', ['18446744073709.551616', `${'9'.repeat(10_000)}.00`]],
    ['batch.paid', ['0', '0.000', '-0.00', 0]],
    ['entry.time', ['2027-01-15T08:00:05Z', '2027-01-15T08:00:05.001Z', '2027-01-15T09:00:05.000+01:00']],
    ['entry.time', ['2027-02-30T00:00:00.000Z', '2027-13-01T00:00:00.000Z', '1969-12-31T23:59:59.000Z']],
    ['entry.index', ['5', 5.5, -1, -0, 2 ** 53, 5n, Number.NaN]],
    ['batch.count', [2 ** 32, [7]]],
    ['batch.number', [2 ** 32 + 1, true]],
    ['entry.outcome', ['Settled', 'paid', 0, 'constructor']],
    ['entry.protocol', ['X402', ['x402']]],
    ['entry.transfer_id', ['', false]],
    ['entry.parent_id', ['', 'pay_\uD800']],
    ['entry.to', [null, 'é'.repeat(128)]],
    ['entry.endpoint_hash', [proof.entry.endpoint_hash.toUpperCase(), `${proof.entry.endpoint_hash}0`]],
    ['entry.wallet', [`1${ledger.wallet}`, '']],
    ['ledger_address', ['z'.repeat(44), ` ${ledger.address}`]],
    ['entry_path', [{ length: 3 }, proof.entry_path.join(''), Array(33).fill(ANOTHER_HASH), Array(3)]],
    ['batch_path', [Array(100_000).fill(ANOTHER_HASH), [ANOTHER_HASH, 'ab']]],
    ['entry', [null, [], 'entry']],
  ])('%s, case %#', async (place, values) => {
    for (const value of values) {
      const reason = expect.stringMatching(new RegExp(`^${place}(\\[\\d\\])? must be `));
      expect(await verify(changed(place, value))).toEqual({ status: 'invalid', reason });
    }
  });

  test('a missing field', async () => {
    for (const place of PLACES) {
      expect(await verify(changed(place, undefined))).toEqual(invalid(`${place} is missing`));
    }
  });

  test.each(['note', 'entry.note', 'batch.toString'])('the unknown field %s', async (place) => {
    expect(await verify(changed(place, 'paid in full'))).toEqual(invalid('unknown field'));
  });

  test.each([[null], [undefined], [[proof]], [JSON.stringify(proof)]])(
    'no object, case %#',
    async (value) => {
      expect(await verify(value)).toEqual(invalid('A proof must be a JSON object'));
    },
  );

  test('any other value in any place gets a verdict, and never "valid"', async () => {
    const property = fc.asyncProperty(fc.constantFrom(...PLACES), fc.jsonValue(), async (place, value) => {
      const altered = changed(place, value);
      fc.pre(JSON.stringify(altered) !== JSON.stringify(proof));
      expect((await verify(altered)).status).not.toBe('valid');
    });
    await fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe('without a usable node there is no verdict', () => {
  async function failureBehind(listener: RequestListener, timeoutMs?: number) {
    const server = createServer(listener).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const rpcUrl = `http://127.0.0.1:${server.address().port}/?api-key=secret`;
    const outcome = await verifyProof(proof, { rpcUrl, programId, timeoutMs }).catch((error) => error);
    server.close().closeAllConnections();
    return outcome;
  }

  test.each([
    ['HTTP 429', (response) => response.writeHead(429).end()],
    ['not JSON', (response) => response.end('<html>')],
    ['Node is behind', (response) => response.end('{"error":{"code":-32005,"message":"Node is behind"}}')],
    ['holds no account', (response) => response.end('{"result":{}}')],
    ['holds no account', (response) => response.end('null')],
    ['unavailable', (response) => response.destroy()],
  ])('%s', async (cause, respond) => {
    const error = await failureBehind((_, response) => respond(response));
    expect(error).toBeInstanceOf(ConnectionError);
    expect(error.message).toContain(cause);
    expect(error.message).not.toContain('secret');
  });

  test('a node that never responds', async () => {
    expect(await failureBehind(() => {}, 50)).toBeInstanceOf(TimeoutError);
  });

  test.each([
    [{ rpcUrl: undefined }, 'http or https'],
    [{ rpcUrl: chain.url.replace('http://', 'ws://') }, 'http or https'],
    [{ rpcUrl: chain.url.replace('//', '//user:secret@') }, 'no user name'],
    [{ programId: 'purser' }, 'programId'],
    [{ timeoutMs: 0 }, 'timeoutMs'],
  ])('wrong options, case %#', async (wrong, cause) => {
    await expect(verifyProof(proof, { ...options, ...wrong })).rejects.toThrow(cause);
  });
});

test('addresses are read as web3.js writes them, leading zeros included', () => {
  const property = fc.property(
    fc.uint8Array({ minLength: 32, maxLength: 32 }),
    fc.nat(32),
    (bytes, zeros) => {
      const key = new PublicKey(bytes.fill(0, 0, zeros));
      expect(addressBytes(key.toBase58())?.toString('hex')).toBe(key.toBuffer().toString('hex'));
    },
  );
  fc.assert(property, { seed: 1 });
});

test("the example in docs/internals/proofs.md is the program's own, and goes stale when the page says", async () => {
  const page = readFileSync('docs/internals/proofs.md', 'utf8');
  const example = JSON.parse(/```json\n([^`]+)```/.exec(page.slice(page.indexOf('## Example')))[1]);
  const documented = await createProvenLedger(chain.url, 'wal_example');
  for (const count of [1, 3, 1]) await documented.append(count);
  const { peaks, commitment } = await documented.state();
  const { leaves, leaf } = documented.batches[1];
  const values = [leaves[1], entriesRoot(leaves), leaf, peaks[0], peaks[1], commitment];

  expect(example).toEqual(documented.proof(2));
  for (const value of [encodeEntry(documented.entries[2].entry), ...values]) {
    expect(page.replace(/ +#.*|\s/g, '')).toContain(value.toString('hex'));
  }
  expect(await verify(example)).toEqual({ status: 'valid' });
  await documented.append(1);
  expect((await verify(example)).status).toBe('stale');
});
