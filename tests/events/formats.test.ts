import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { EVENT_TYPES, purserEvent } from '../../src/contracts/schemas/event.js';
import { sampleEvent } from '../../src/events/log/samples.js';
import { retryAfterMs, waitAfterMs } from '../../src/events/webhooks/backoff.js';
import { formats, newSecret, renderBody, signedHeaders } from '../../src/events/webhooks/formats/index.js';
import { inferFormat, subscribedTypes } from '../../src/events/webhooks/formats/subscription.js';
import { packagePath } from '../../src/platform/package-path.js';
import { verifiers } from './hosted-receivers.js';

const FORMATS = Object.keys(formats);
const fixture = (name: string) => readFileSync(packagePath('tests/fixtures/webhooks', name));

function sample(type, data = {}): ReturnType<typeof JSON.parse> {
  const event = sampleEvent(type, {
    webhookId: 'wh_1',
    agentId: null,
    explorerUrl: String,
    now: new Date(0),
  });
  const head = {
    id: 'evt_1',
    type,
    created_at: new Date(0).toISOString(),
    sequence: 1,
    chain: 'solana:x',
    test: false,
  };
  return { ...head, ...event, data: { ...event.data, ...data } };
}

const rendered = (format: string, type: string, data?: object) =>
  JSON.parse(renderBody(formats[format], sample(type, data)).toString());

function passesReceiver(format: string, event) {
  const secret = newSecret();
  const raw = renderBody(formats[format], event);
  const signed = Object.entries(signedHeaders(formats[format], event, raw, { secrets: [secret] }));
  const headers = Object.fromEntries(signed.map(([name, value]) => [name.toLowerCase(), value]));
  const request = { method: 'POST', path: '/', raw, headers, json: JSON.parse(raw.toString()) };
  const verify = verifiers[format === 'slack' ? 'standard' : format];
  return verify(secret, request) && !verify(newSecret(), request);
}

// Slack's messages are for people, and their wording may change.
test.each(FORMATS.filter((format) => format !== 'slack'))(
  'a stored event still renders as the released %s bytes',
  (format) => {
    const stored = JSON.parse(
      fixture(format === 'x402layer' ? 'sale.event.json' : 'payment.event.json').toString(),
    );
    expect(renderBody(formats[format], stored).toString()).toBe(fixture(`${format}.body`).toString());
  },
);

test('the test event of every type fits its schema', () => {
  for (const type of EVENT_TYPES) expect(purserEvent.parse(sample(type))).toEqual(sample(type));
});

test.each(FORMATS)(
  'every event in the %s format passes its receiver, and only under its own secret',
  (format) => {
    expect(EVENT_TYPES.filter((type) => !passesReceiver(format, sample(type)))).toEqual([]);
  },
);

test('any memo and amount pass every receiver', () => {
  const amount = fc
    .bigInt(1n, 10n ** 18n)
    .map((micro) => `${micro / 1_000_000n}.${`${micro % 1_000_000n}`.padStart(6, '0')}`);
  const passes = (format, memo, amount) =>
    passesReceiver(format, sample('payment.settled', { memo, amount }));
  fc.assert(fc.property(fc.constantFrom(...FORMATS), fc.string({ unit: 'binary' }), amount, passes), {
    seed: 4,
  });
});

test('fixer writes the smallest amount without an exponent, and windows in their largest whole unit', () => {
  expect(renderBody(formats.fixer, sample('payment.settled', { amount: '0.000001' })).toString()).toContain(
    '{"usdc":0.000001}',
  );
  const windowOf = (window_seconds) =>
    rendered('fixer', 'payment.rate_limited', { violation: { rate: { calls: 1, window_seconds } } }).data
      .limit.window;
  expect([3600, 86_400, 300, 90].map(windowOf)).toEqual(['1h', '24h', '5m', '90s']);
});

test('a blocked escrow is rendered with the agent that it was for', () => {
  const { violation } = sample('payment.blocked').data;
  const event = { ...sample('escrow.created', { violation }), type: 'payment.blocked' };
  expect(JSON.parse(renderBody(formats.fervus, event).toString())).toMatchObject({ recipient: 'writer' });
  expect(JSON.parse(renderBody(formats.fixer, event).toString()).data.attempted_endpoint).toBe('writer');
});

test.each([
  [['payment.settled'], 'fixer', 'standard'],
  [['payment.confirmed', 'budget.threshold'], 'standard', 'fixer'],
  [['transaction.completed', '*'], 'standard', 'fervus'],
  [['payment.succeeded'], 'standard', 'x402layer'],
  [['payment.completed', 'policy.violated'], 'standard', 'agentwallex'],
  [['wallet.funded'], 'standard', 'standard'],
  [['wallet.funded'], 'fervus', 'fervus'],
  [['*'], 'fixer', 'fixer'],
] as const)('the names %j under the default %s mean %s', (names, preferred, format) => {
  expect(inferFormat([...names], preferred).name).toBe(format);
});

test.each([
  [['policy.violated'], /format: .*fixer, agentwallex/],
  [['payment.setled'], /did you mean "payment.settled"/],
  [['payment.confirmed', 'balance.low'], /different formats/],
  [['constructor'], /not a known event/],
])('the names %j are refused', (names, message) => {
  expect(() => inferFormat(names, 'standard')).toThrow(message);
});

test('a name stands for every event that the format calls so, and a standard name only where it has none', () => {
  expect(subscribedTypes(formats.fervus, ['transaction.blocked'])).toEqual([
    'payment.blocked',
    'payment.rate_limited',
  ]);
  expect(subscribedTypes(formats.x402layer, ['*', 'escrow.created'])).toEqual([
    'sale.completed',
    'escrow.created',
  ]);
  expect(() => subscribedTypes(formats.fixer, ['payment.settled'])).toThrow(
    /calls "payment.settled" "payment.confirmed"/,
  );
});

test.each([
  ['Thu, 01 Jan 1970 00:02:00 GMT', 120_000],
  [' 7 ', 7000],
  ['9'.repeat(400), 3_600_000],
  ['Wed, 31 Dec 1969 00:00:00 GMT', 0],
  ['-5', 0],
  ['soon', 0],
])('Retry-After number %# is read as a wait of at most an hour, or as none', (header, milliseconds) => {
  expect(retryAfterMs(429, header, 0)).toBe(milliseconds);
});

test("jitter spans a fifth either way, and leaves an owner's schedule alone", () => {
  expect([0, 1].map((random) => waitAfterMs(formats.standard, null, 1, random))).toEqual([4000, 6000]);
  expect(waitAfterMs(formats.standard, [7], 1, 0)).toBe(7000);
  expect(waitAfterMs(formats.standard, [7], 2, 0)).toBeUndefined();
});

test('the catalogue in docs/reference/webhooks.md is what the schemas generate', () => {
  const generated = execFileSync(process.execPath, [
    packagePath('scripts/docs/event-catalogue.mjs'),
    '--print',
  ]);
  expect(readFileSync(packagePath('docs/reference/webhooks.md'), 'utf8')).toBe(generated.toString());
});
