import fc from 'fast-check';
import { signInOffer, signInText } from '../../src/protocols/x402/sign-in.js';
import { damaged } from '../support/damaged.js';
import { urlLike } from '../support/url-like.js';
import { encode, reply } from '../support/wire.js';

const ORIGIN = 'https://seller.test';
const INFO = {
  domain: 'seller.test',
  uri: `${ORIGIN}/a`,
  version: '1',
  nonce: 'n',
  issuedAt: 'now',
  statement: 'Sign in',
  resources: [`${ORIGIN}/b`],
};
const supportedChains = [{ chainId: 'eip155:1' }];
const misleading = urlLike([ORIGIN, 'seller.test', 'other.test', '\n', 'URI: '], {
  minLength: 1,
  maxLength: 4,
});
const extensions = fc.oneof(
  damaged({ info: INFO, supportedChains }),
  fc
    .record(
      {
        domain: misleading,
        uri: misleading,
        statement: misleading,
        resources: fc.array(misleading, { maxLength: 2 }),
      },
      { requiredKeys: [] },
    )
    .map((changes) => ({ info: { ...INFO, ...changes }, supportedChains })),
);

test('whatever a seller asks to have signed, the text names its origin alone, with each field on its own line', () => {
  const seen = new Set();
  const property = fc.property(extensions, (extension) => {
    const offer = signInOffer(
      reply({ 'payment-required': encode({ extensions: { 'sign-in-with-x': extension } }) }),
      ORIGIN,
    );
    seen.add(typeof offer);
    if (typeof offer === 'string') expect(offer).toMatch(/^[ -~]{10,300}$/);
    if (typeof offer !== 'object') return;

    const lines = signInText(offer, 'eip155:1', '0x1').split('\n');
    const fields = lines.slice(lines.lastIndexOf('') + 1);
    const named = fields.flatMap((line) => /^(?:URI:|-) (.*)/.exec(line)?.[1] ?? []);
    expect(lines.slice(0, 3)).toEqual([
      'seller.test wants you to sign in with your Ethereum account:',
      '0x1',
      '',
    ]);
    expect(lines.length - fields.length).toBeLessThanOrEqual(5);
    expect(new Set(named.map((uri) => new URL(uri).origin))).toEqual(new Set([ORIGIN]));
  });
  fc.assert(property, { seed: 4361, numRuns: 3000 });
  expect(seen).toEqual(new Set(['undefined', 'string', 'object']));
});
