import fc from 'fast-check';
import { credentialFor, loadSellers, readOffers, receiptFor } from '../../src/protocols/protocols.js';
import { randomAddress } from '../support/api.js';
import { damaged } from '../support/damaged.js';
import { clusterOf, decodeWire, Refusal } from '../support/product/networks.js';
import { encode, reply } from '../support/wire.js';

const [USDC, PAYEE, PAYER] = ['1', '2', '3'].map((digit) => `0x${digit.repeat(40)}`);
const base = {
  chainId: 84532,
  caip2: 'eip155:84532',
  v1Name: 'base-sepolia',
  usdc: USDC,
  domain: { name: 'USDC', version: '2' },
};
const market = {
  cluster: clusterOf('local', 'http://127.0.0.1'),
  mint: randomAddress(),
  feePayer: randomAddress(),
  base,
};
const onSale = {
  scope: 's',
  url: 'http://127.0.0.1/e/s',
  description: '',
  price: 500n,
  payTo: { base: PAYEE },
};
const signed = JSON.stringify({
  from: PAYER,
  to: PAYEE,
  value: '500',
  validAfter: '0',
  validBefore: '2000000000',
  nonce: `0x${'4'.repeat(64)}`,
  signature: `0x${'5'.repeat(130)}`,
});

const decode = (text) => JSON.parse(Buffer.from(text, 'base64').toString());

const sellers = await loadSellers(market, 's'.repeat(32));
const [x402, mpp] = sellers.map((seller) => seller.challenge(onSale, 'Pay'));
const [mppHeader] = mpp.headers['WWW-Authenticate'];
const [, mppRequest] = /request="([^"]+)"/.exec(mppHeader);
const challenges = {
  v2: (value) => reply({ 'payment-required': encode(value) }),
  v1: (value) => reply({}, JSON.stringify(value)),
  mpp: (value) => reply({ 'www-authenticate': mppHeader.replace(mppRequest, encode(value, 'base64url')) }),
};
const whole = { v2: decode(x402.headers['PAYMENT-REQUIRED']), v1: x402.body, mpp: decode(mppRequest) };
const KINDS = Object.keys(challenges);

const tempo = { chainId: 42_431, token: USDC };
const onTempo = {
  amount: '500',
  currency: USDC,
  recipient: PAYEE,
  externalId: 'order',
  methodDetails: { chainId: tempo.chainId, feePayer: true, supportedModes: ['pull'] },
};
const byUsage = { ...whole.v2.accepts[0], scheme: 'upto', extra: { facilitatorAddress: PAYER } };
/** These are only bought. */
Object.assign(whole, { upto: { x402Version: 2, accepts: [byUsage] }, tempo: onTempo });
Object.assign(challenges, {
  upto: challenges.v2,
  tempo: (value) =>
    reply({
      'www-authenticate': challenges.mpp(value).headers['www-authenticate'].replace('"evm"', '"tempo"'),
    }),
});

test.each(Object.keys(challenges))(
  'any damage to a %s challenge gives an offer in our USDC that can be signed, or a refusal in plain text',
  async (kind) => {
    const seen = { offers: 0, refusals: 0 };

    const property = fc.asyncProperty(damaged(whole[kind]), async (value) => {
      for (const { summary, problem, offer } of await readOffers(challenges[kind](value), {
        ...market,
        tempo,
      })) {
        seen[offer ? 'offers' : 'refusals'] += 1;
        if (!offer) {
          expect(`${summary}: ${problem}`).toMatch(/^[ -~]{5,400}: [ -~]{10,300}$/);
          continue;
        }
        expect(summary).toContain(USDC);
        expect(offer.legs).toEqual([
          { to: expect.stringMatching(/^0x[0-9a-fA-F]{40}$/), amount: expect.stringMatching(/^\d+$/) },
        ]);
        expect(offer.authorization.seconds ?? 1).toBeLessThanOrEqual(3600);
        expect(Object.values(await credentialFor(offer, signed))[0]).toMatch(/^(Payment )?[\w+/=-]+$/);
      }
    });
    await fc.assert(property, { seed: 8453, numRuns: 1000 });

    expect(Math.min(seen.offers, seen.refusals)).toBeGreaterThan(50);
  },
);

test.each(KINDS)(
  'any damage to a %s credential leaves an authorization that can be checked, or is refused',
  async (kind) => {
    const [{ offer }] = await readOffers(challenges[kind](whole[kind]), market);
    const [[name, header]] = Object.entries(await credentialFor(offer, signed));
    const [seller, scheme, encoding] =
      kind === 'mpp' ? [sellers[1], 'Payment ', 'base64url'] : [sellers[0], '', 'base64'];
    const seen = { taken: 0, refused: 0 };

    const property = fc.property(damaged(decode(header.slice(scheme.length))), (value) => {
      try {
        const credential = seller.credentialIn((asked) =>
          asked.toLowerCase() === name ? scheme + encode(value, encoding) : undefined,
        );
        if (!credential) return;
        credential.termsFor(onSale);
        expect(decodeWire(Buffer.from(credential.transaction, 'base64')).amount).toBeLessThan(2n ** 256n);
        seen.taken += 1;
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        seen.refused += 1;
      }
    });
    await fc.assert(property, { seed: 3009, numRuns: 1000 });

    expect(seen.taken).toBeGreaterThan(0);
    expect(seen.refused).toBeGreaterThan(100);
  },
);

test('any receipt names a text or nothing', () => {
  const receipts = fc.oneof(
    damaged({ transaction: '0x1', reference: '0x1' }).map((value) => encode(value)),
    fc.string(),
  );

  const property = fc.property(fc.constantFrom('x402', 'mpp'), receipts, (protocol, value) => {
    const named = receiptFor({ protocol }, { 'payment-response': value, 'payment-receipt': value });
    expect(['string', 'undefined']).toContain(typeof named);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
