import fc from 'fast-check';
import { variantsOf } from '../clients/sdk/breaking-changes.js';

/** Purser may connect to what these hold, so they only ever name the test's own server, or no server. */
export const URL_FIELD = /^(url|endpoint|\w+_url)$/;

/** Text that goes into the JSON as it is, for what `JSON.stringify` cannot write. */
const RAW = '__raw__';
const raw = (json: string) => RAW + Buffer.from(json).toString('base64');
const nested = (depth: number) => raw('['.repeat(depth) + ']'.repeat(depth));

const ODD_TEXTS = [
  ...[
    '',
    ' ',
    '\0',
    'a\0b',
    '\ud800',
    '\r\nX-Extra: 1',
    '₹ ñ 😊',
    '\u202e',
    '\ufeff',
    '%',
    '%00',
    '%zz',
    '\\',
  ],
  ...[
    "'; select 1 --",
    '<b>',
    '=1+1',
    '..',
    '__proto__',
    'constructor',
    'toString',
    'NaN',
    '-1',
    '0',
    '1,50',
  ],
  ...['1e9', '0.0000001', '999999999999.999999', '9'.repeat(30), 'a'.repeat(3000), '😊'.repeat(500)],
  ...['0000-01-01T00:00:00Z', '9999-12-31T23:59:59-23:59', '2027-02-30T00:00:00Z', '1970-01-01T00:00:00Z'],
  ...['evt', 'pay', 'wal'].map((prefix) => `${prefix}_${'Z'.repeat(26)}`),
];

const ODD_VALUES = [
  ...[null, true, 0, -1, 0.5, 2 ** 31, 2 ** 53, [], {}, [null], [[]], [''], { '': '' }, { toString: 1 }],
  ...[
    raw('1e999'),
    raw('-0'),
    raw('9'.repeat(400)),
    raw('{"__proto__":{"a":1}}'),
    nested(20),
    nested(50_000),
  ],
  ...['a'.repeat(900_000), Array(9000).fill('a'), Array(100_000).fill(1)],
  Object.fromEntries(Array.from({ length: 5000 }, (_, index) => [`k${index}`, 'v'])),
];

const ODD_BODIES = [
  ...[
    '{',
    'null',
    '[]',
    '"text"',
    '1',
    '{"a":1}{',
    '\ufeff{}',
    'a=b',
    `${'{"a":'.repeat(50_000)}1${'}'.repeat(50_000)}`,
  ],
  ...[
    Buffer.from([0xff, 0xfe, 0x7b]),
    Buffer.from([0x7b, 0xc3, 0x28]),
    `{"memo":"${'a'.repeat(1_100_000)}"}`,
  ],
];

const ODD_QUERIES = [
  'limit=1&limit=2',
  'limit[a]=1',
  'limit',
  '%',
  '=',
  '&&',
  '%ff=%ff',
  '__proto__=1',
  'a=1&'.repeat(2000),
];

const ODD_HEADERS = [
  ...['', 'ÿ', 'a'.repeat(5000), `evt_${'Z'.repeat(26)}`].flatMap((value) =>
    ['idempotency-key', 'x-agent-id', 'last-event-id', 'payment-signature', 'x-payment'].map((name) => ({
      [name]: value,
    })),
  ),
  ...['gzip', 'br', 'unknown'].map((value) => ({ 'content-encoding': value })),
  { 'content-type': 'application/json; charset=unknown' },
];

function escaped(value: unknown): string {
  return encodeURIComponent(
    (typeof value === 'object' ? JSON.stringify(value) : String(value)).toWellFormed(),
  );
}

/** The wire form of a request. */
export function serialise({ path }, { params, query, body, headers, rawQuery, rawBody }) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value && typeof value === 'object' && !Array.isArray(value)
      ? Object.entries(value).map(([key, member]) => `${name}[${escaped(key)}]=${escaped(member)}`)
      : `${name}=${escaped(value)}`,
  );
  const json = JSON.stringify(body)?.replace(new RegExp(`"${RAW}([^"]*)"`, 'g'), (_, text) => atob(text));
  const filled = path.replace(/\{(\w+)\}/g, (_, name) => params[name]);
  return { path: `${filled}?${rawQuery ?? pairs.join('&')}`, headers, body: rawBody ?? json };
}

/** `known` has, by field name, values that lead past validation: ids that exist, an address, a URL. */
export function requestArbitraries(
  document,
  known: (name: string) => fc.Arbitrary<unknown> | undefined,
  ownUrl: string,
) {
  function generate(node, name: string): fc.Arbitrary<unknown> {
    if (URL_FIELD.test(name)) return fc.constant(ownUrl);
    const generated = fc.oneof(...variantsOf(document, node).map((schema) => variantOf(schema, name)));
    return known(name) ?? generated;
  }

  function variantOf(schema, name: string): fc.Arbitrary<unknown> {
    const { type, properties, required = [], minimum: min, maximum: max, minLength, maxLength = 30 } = schema;
    if (schema.enum || 'const' in schema) return fc.constantFrom(...(schema.enum ?? [schema.const]));
    if (type === 'null') return fc.constant(null);
    if (type === 'boolean') return fc.boolean();
    if (type === 'integer') return fc.integer({ min, max });
    if (type === 'array')
      return fc.array(generate(schema.items, name), { minLength: schema.minItems, maxLength: 3 });
    if (properties) {
      const members = Object.entries(properties).map(([member, node]) => [member, generate(node, member)]);
      return fc.record(Object.fromEntries(members), { requiredKeys: required });
    }
    if (type === 'object')
      return fc.dictionary(fc.stringMatching(/^x-[a-z]{1,9}$/), fc.string(), { maxKeys: 2 });
    if (schema.format === 'date-time') {
      return fc
        .integer({ min: 0, max: 2 ** 31 - 1 })
        .map((seconds) => new Date(seconds * 2000).toISOString());
    }
    if (schema.pattern) return fc.stringMatching(new RegExp(schema.pattern));
    return fc.string({
      unit: fc.constantFrom(...'az09 _-.é₹😊'),
      minLength,
      maxLength: Math.min(maxLength, 30),
    });
  }

  function oddValue(name: string, pool: unknown[]) {
    const inOwnUrl = (value) =>
      typeof value === 'string' && !value.startsWith(RAW) ? `${ownUrl}/${value}` : value;
    return fc.constantFrom(...(URL_FIELD.test(name) ? [...pool.map(inOwnUrl), '', 'no url'] : pool));
  }

  /** Ways to spoil one part of a request. */
  function mutationsOf(operation, bodySchema) {
    const replacing = (part: string, name: string, values) =>
      values.map((value) => (request) => ({ ...request, [part]: { ...request[part], [name]: value } }));
    const setting = (part: string, pool: unknown[]) =>
      fc.constantFrom(...pool).map((value) => (request) => ({ ...request, [part]: value }));
    const inPlace = (place: string) => operation.parameters.filter((parameter) => parameter.in === place);
    const pathTexts = [...ODD_TEXTS.filter(Boolean).map(escaped), '%', '%ff', '%c0%80'];
    return [
      setting('rawBody', ODD_BODIES),
      setting('rawQuery', ODD_QUERIES),
      setting('headers', ODD_HEADERS),
      ...inPlace('path').map(({ name }) => replacing('params', name, fc.constantFrom(...pathTexts))),
      ...inPlace('query').map(({ name }) => replacing('query', name, oddValue(name, ODD_TEXTS))),
      ...Object.keys(bodySchema?.properties ?? {}).flatMap((name) => [
        replacing('body', name, oddValue(name, [...ODD_TEXTS, ...ODD_TEXTS.map((text) => [text])])),
        replacing('body', name, oddValue(name, [...ODD_VALUES, undefined])),
      ]),
    ];
  }

  /** Requests that fit the operation's schemas, and one arbitrary for each way of spoiling them. */
  return (operation, params: Record<string, string>) => {
    const bodySchema = operation.requestBody?.content['application/json'].schema;
    const queried = operation.parameters.filter((parameter) => parameter.in === 'query');
    const properties = Object.fromEntries(queried.map(({ name, schema }) => [name, schema]));
    const valid = fc.record({
      params: fc.constant(params),
      query: variantOf({ properties }, ''),
      body: bodySchema ? variantOf(bodySchema, '') : fc.constant(undefined),
    });
    const mutated = mutationsOf(operation, bodySchema).map((mutation) =>
      fc.tuple(valid, mutation).map(([request, mutate]) => mutate(request)),
    );
    return { valid, mutated };
  };
}
