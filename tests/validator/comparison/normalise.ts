import type { Json } from '../../support/rpc-messages.js';

/** Numbers that depend on when a chain started and on who else uses it. Only their type is compared. */
const OWN_NUMBERS = new Set([
  'slot',
  'contextSlot',
  'absoluteSlot',
  'slotIndex',
  'blockHeight',
  'lastValidBlockHeight',
  'blockTime',
  'epochStartTimestamp',
  'unixTimestamp',
  'transactionCount',
  'transactionIndex',
  'feature-set',
]);

/** Where a node's message is in the words of a Rust library, only the kind of the fault is compared. */
const LIBRARY_WORDS: [RegExp, string][] = [
  [/^(Invalid params|Invalid parameters|`params` should).*/s, 'Invalid params'],
  [/^(failed to deserialize|invalid base\d+ encoding|Invalid param: Base\d+DecodeError).*/s, '$1'],
  [/^invalid transaction message:.*/s, 'invalid transaction message'],
  [/solana_[\w:]+(?= too large)/, 'transaction'],
];

/** A response without what must differ between two chains. `names` has a name for each of its hashes. */
export function normalise(value: Json, names: Map<string, string>, key = ''): Json {
  if (Array.isArray(value)) return value.map((item) => normalise(item, names));
  if (value && typeof value === 'object') {
    const isLibraryDetail = (name: string) =>
      name === 'data' && value.message?.startsWith('Invalid parameters');
    const fields = Object.entries(value)
      .filter(([name]) => !isLibraryDetail(name))
      .map(([name, field]) => [name, normalise(field, names, name)]);
    return Object.fromEntries(fields);
  }
  if (OWN_NUMBERS.has(key) && Number.isSafeInteger(value)) return '<integer>';
  // A u64 beyond 2^53 was read from the text digit for digit.
  if (typeof value === 'bigint') return `<u64 ${value}>`;
  if (typeof value !== 'string') return value;
  if (key === 'blockhash') return shapeOf(value);
  if (key === 'message')
    return LIBRARY_WORDS.reduce((text, [words, kind]) => text.replace(words, kind), value);
  return names.get(value) ?? value;
}

/** For a result that is itself a slot, a time, a hash or a signature. */
export function shapeOf(value: Json): Json {
  if (Number.isSafeInteger(value)) return '<integer>';
  if (/^[1-9A-Za-z]{42,44}$/.test(value)) return '<hash>';
  return /^[1-9A-Za-z]{85,88}$/.test(value) ? '<signature>' : value;
}
