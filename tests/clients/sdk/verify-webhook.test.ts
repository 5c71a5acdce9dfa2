import { Webhook } from 'standardwebhooks';
import { verifyWebhook, WebhookVerificationError } from '../../../clients/typescript/src/index.js';
import { formats, newSecret, renderBody, signedHeaders } from '../../../src/events/webhooks/formats/index.js';

const secret = newSecret();
const EVENT = {
  id: 'evt_1',
  type: 'ping',
  created_at: '2027-01-01T00:00:00.000Z',
  data: { webhook_id: '₹ ñ 😊' },
};

function delivery(format: string, options = {}) {
  const body = renderBody(formats[format], EVENT);
  const headers = signedHeaders(formats[format], EVENT, body, { secrets: [secret], ...options });
  return { format, body, headers, secret };
}

function reasonOf(request) {
  try {
    verifyWebhook(request);
  } catch (error) {
    if (error instanceof WebhookVerificationError) return error.reason;
    throw error;
  }
  return 'accepted';
}

describe.each(Object.keys(formats))('in the %s format', (format) => {
  const sent = delivery(format);
  const name = Object.keys(sent.headers).find((header) => /signature/i.test(header));
  const signature = sent.headers[name];
  const signed = (value) => ({ ...sent, headers: { ...sent.headers, [name]: value } });

  test('a delivery verifies as text or bytes, with any kind of headers', () => {
    const event = JSON.parse(sent.body.toString());
    const headers = new Headers(sent.headers);
    expect(verifyWebhook(sent)).toEqual(event);
    expect(verifyWebhook({ ...sent, headers, body: sent.body.toString() })).toEqual(event);
    const body = new Uint8Array(sent.body).buffer;
    expect(verifyWebhook({ ...sent, body, headers: Object.fromEntries(headers) })).toEqual(event);
    expect(verifyWebhook({ ...sent, secret: [newSecret(), `${secret}\r\n`] })).toEqual(event);
  });

  test('a changed body or another secret is a wrong signature', () => {
    expect(reasonOf({ ...sent, body: `${sent.body} ` })).toBe('wrong_signature');
    expect(reasonOf({ ...sent, secret: newSecret() })).toBe('wrong_signature');
    expect(reasonOf({ ...sent, secret: [] })).toBe('wrong_signature');
  });

  test('a missing, short, long or garbled signature and a parsed body are each named', () => {
    for (const value of [undefined, '']) expect(reasonOf(signed(value))).toBe('missing_header');
    expect(reasonOf({ ...sent, headers: undefined })).toBe('missing_header');
    for (const value of [signature.slice(0, -2), `${signature}00`, `${signature.slice(0, -4)}é!é!`]) {
      expect(reasonOf(signed(value))).toBe('malformed_header');
    }
    for (const body of [JSON.parse(sent.body.toString()), undefined]) {
      expect(reasonOf({ ...sent, body })).toBe('invalid_body');
    }
  });

  test('an unset secret verifies nothing, not even what was signed with an empty key', () => {
    const forged = delivery(format, { secrets: [''] });
    for (const unset of ['', undefined])
      expect(reasonOf({ ...forged, secret: unset })).toBe('invalid_secret');
  });
});

test.each(['standard', 'x402layer'])('a %s timestamp must be near and must be the signed one', (format) => {
  const old = delivery(format, { now: Date.now() - 3_600_000 });
  const name = Object.keys(old.headers).find((header) => /timestamp/i.test(header));
  const stamped = (value) => ({ ...old, headers: { ...old.headers, [name]: value } });

  expect(reasonOf(old)).toBe('stale_timestamp');
  expect(reasonOf(delivery(format, { now: Date.now() + 3_600_000 }))).toBe('stale_timestamp');
  expect(reasonOf({ ...old, toleranceSeconds: Number.NaN })).toBe('stale_timestamp');
  expect(reasonOf({ ...old, toleranceSeconds: 7200 })).toBe('accepted');
  expect(reasonOf(stamped(String(Math.floor(Date.now() / 1000))))).toBe('wrong_signature');
  expect(reasonOf(stamped('soon'))).toBe('malformed_header');
});

test('either secret of a rotation verifies, and so does a fixer signature without its prefix', () => {
  const next = newSecret();
  const rotated = delivery('standard', { secrets: [next, secret] });
  expect([reasonOf(rotated), reasonOf({ ...rotated, secret: next })]).toEqual(['accepted', 'accepted']);
  expect(reasonOf(delivery('fixer', { signaturePrefix: false }))).toBe('accepted');
});

test('what the standardwebhooks package signs verifies, and a secret that is not base64 is refused', () => {
  const now = new Date();
  const headers = {
    'webhook-id': 'msg_1',
    'webhook-timestamp': String(Math.floor(now.getTime() / 1000)),
    'webhook-signature': `v2,other ${new Webhook(secret).sign('msg_1', now, '{"a":1}')}`,
  };
  expect(verifyWebhook({ body: '{"a":1}', headers, secret })).toEqual({ a: 1 });
  expect(reasonOf({ body: '{"a":1}', headers, secret: 'whsec_!!!!' })).toBe('invalid_secret');
});
