// A verifier that follows docs/internals/proofs.md step by step, and imports nothing of Purser.

import { createHash } from 'node:crypto';
import bs58 from 'bs58';

class Invalid extends Error {}

function demand(holds: unknown) {
  if (!holds) throw new Invalid();
}

const sha256 = (tag: number, ...parts: Buffer[]) =>
  createHash('sha256')
    .update(Buffer.concat([Buffer.of(tag), ...parts]))
    .digest();
const node = (left: Buffer, right: Buffer) => sha256(1, left, right);

function u64(value: bigint) {
  demand(value >= 0n && value < 2n ** 64n);
  return Buffer.from(value.toString(16).padStart(16, '0'), 'hex').reverse();
}

function matching(value, pattern: RegExp): string {
  demand(typeof value === 'string' && pattern.test(value));
  return value;
}

function integer(value, below = 2 ** 53) {
  demand(Number.isInteger(value) && value >= 0 && value < below);
  return u64(BigInt(value));
}

function amount(value) {
  const [whole, decimals] = matching(value, /^(0|[1-9][0-9]*)\.[0-9]{2}([0-9]{0,3}[1-9])?$/).split('.');
  return u64(BigInt(whole + decimals.padEnd(6, '0')));
}

function time(value) {
  const date = new Date(matching(value, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.000Z$/));
  demand(date.toJSON() === value);
  return u64(BigInt(date.getTime() / 1000));
}

const hash = (value) => Buffer.from(matching(value, /^[0-9a-f]{64}$/), 'hex');

function text(value) {
  const bytes = Buffer.from(matching(value, /^\P{Surrogate}*$/u));
  demand(bytes.length <= 255);
  return Buffer.concat([Buffer.of(bytes.length), bytes]);
}

function textOrNull(value) {
  demand(value !== '');
  return value === null ? Buffer.of(0) : text(value);
}

function address(value) {
  const bytes = bs58.decodeUnsafe(matching(value, /^.+$/));
  demand(bytes?.length === 32);
  return Buffer.from(bytes);
}

function oneOf(value, names: string) {
  const place = names.split(' ').indexOf(value);
  demand(place >= 0);
  return place;
}

function exactly(object, names: string) {
  demand(
    Object.keys(object ?? {})
      .sort()
      .join() === names.split(' ').sort().join(),
  );
  return object;
}

function path(hashes): Buffer[] {
  demand(Array.isArray(hashes) && hashes.length <= 32);
  return hashes.map(hash);
}

function entriesRoot({ entry, batch, entry_path }) {
  const head = Buffer.of(
    1,
    oneOf(entry.outcome, 'settled violation refunded link'),
    oneOf(entry.protocol, 'x402 mpp'),
  );
  const numbers = [integer(entry.index), amount(entry.amount), time(entry.time)];
  const texts = [entry.wallet, entry.network, entry.payment_id, entry.to].map(text);
  let root = sha256(
    0,
    head,
    ...numbers,
    hash(entry.endpoint_hash),
    ...texts,
    textOrNull(entry.transfer_id),
    textOrNull(entry.parent_id),
  );
  const siblings = path(entry_path);
  let at = entry.index - batch.first_index;
  demand(at >= 0 && at < batch.count);
  for (let last = batch.count - 1; last > 0; at >>>= 1, last >>>= 1) {
    if (at % 2 === 0 && at === last) continue;
    const sibling = siblings.shift();
    demand(sibling);
    root = at % 2 ? node(sibling, root) : node(root, sibling);
  }
  demand(siblings.length === 0);
  return root;
}

async function accountOf(rpcUrl: string, ledgerAddress: string) {
  const params = [ledgerAddress, { commitment: 'confirmed', encoding: 'base64' }];
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'getAccountInfo', params });
  const response = await fetch(rpcUrl, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
  });
  return (await response.json()).result.value;
}

async function check(proof, { rpcUrl, programId }) {
  const { entry, batch, batch_path, ledger_address } = exactly(
    proof,
    'entry ledger_address batch entry_path batch_path',
  );
  exactly(
    entry,
    'payment_id wallet index outcome amount to protocol endpoint_hash network transfer_id parent_id time',
  );
  exactly(batch, 'number first_index count paid reported');
  const header = [integer(batch.number, 2 ** 32), integer(batch.first_index), integer(batch.count, 2 ** 32)];
  let peak = sha256(2, ...header, amount(batch.paid), amount(batch.reported), entriesRoot(proof));
  const number = BigInt(batch.number);
  const isSet = (bit: number) => (number >> BigInt(bit)) % 2n === 1n;
  for (const [height, sibling] of path(batch_path).entries())
    peak = isSet(height) ? node(sibling, peak) : node(peak, sibling);
  demand(!isSet(batch_path.length));

  address(ledger_address);
  const account = await accountOf(rpcUrl, ledger_address);
  demand(account?.owner === programId);
  const data = Buffer.from(account.data[0], 'base64');
  demand(
    data.length >= 1216 &&
      data.toString('hex', 0, 8) === '2b2915d5b4b05f20' &&
      data.subarray(8, 40).equals(address(entry.wallet)),
  );
  const batchCount = data.readBigUInt64LE(120);
  demand(number < batchCount && BigInt(batch.first_index + batch.count) <= data.readBigUInt64LE(128));
  const height = (number ^ batchCount).toString(2).length - 1;
  if (batch_path.length < height) return 'stale';
  demand(batch_path.length === height && peak.equals(data.subarray(192 + 32 * height, 224 + 32 * height)));
  return 'valid';
}

export function verifyAsStranger(proof, chain) {
  return check(proof, chain).catch((error) => (error instanceof Invalid ? 'invalid' : Promise.reject(error)));
}
