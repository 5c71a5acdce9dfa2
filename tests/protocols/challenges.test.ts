import { PublicKey } from '@solana/web3.js';
import fc from 'fast-check';
import { mppCredential } from '../../src/protocols/mpp/buy.js';
import { readOffers } from '../../src/protocols/protocols.js';
import { x402Credential } from '../../src/protocols/x402/buy.js';
import { damaged } from '../support/damaged.js';
import {
  clusterOf,
  createProgram,
  fitsOneTransfer,
  signedTransfer,
  signerFromSeed,
  unitsHint,
} from '../support/product/networks.js';
import { encode, reply } from '../support/wire.js';

const key = (byte) => signerFromSeed(Buffer.alloc(32, byte));
const [PAYEE, SPONSOR, PARTNER] = [1, 2, 3].map((byte) => key(byte).publicKey.toBase58());
const MINT = '4zMMC9srt5Ri5X14GAgXhaHii3GnPAEERYPJgZJDncDU';
const market = { solana: { cluster: clusterOf('local', 'http://127.0.0.1'), mint: MINT } };
const payer = {
  program: createProgram({ usdcMint: new PublicKey(MINT) }),
  feePayer: key(4),
  priorityFees: { floor: 1, cap: 1 },
};
const source = { vault: key(5).publicKey, spender: key(6), blockhash: PARTNER };

const common = { scheme: 'exact', asset: MINT, payTo: PAYEE, maxTimeoutSeconds: 60 };
const extra = { feePayer: SPONSOR, memo: 'm' };
const V2 = { ...common, network: market.solana.cluster.caip2, amount: '500', extra };
const V1 = { ...common, network: 'solana-devnet', maxAmountRequired: '500', extra };
const SPLIT = { recipient: PARTNER, amount: '100' };
const DETAILS = { network: 'localnet', decimals: 6, feePayer: true, feePayerKey: SPONSOR, splits: [SPLIT] };
const MPP = { amount: '400', currency: MINT, recipient: PAYEE, externalId: 'e', methodDetails: DETAILS };

const v2 = (...accepts) => ({ 'payment-required': encode({ x402Version: 2, accepts }, 'base64') });
const mppHeader = (request, more = '') =>
  `Payment id="1", realm="r", method="solana", intent="charge", request="${encode(request, 'base64url')}"${more}`;
const mpp = (request, more = '') => ({ 'www-authenticate': mppHeader(request, more) });
const withDetails = (changes) => ({ ...MPP, methodDetails: { ...DETAILS, ...changes } });

test('x402 is preferred to MPP and a lower price to a higher, whatever else is on offer', async () => {
  const foreign = Array(30).fill({ ...V2, network: 'eip155:8453' });
  const challenges = [
    'Basic realm="Payment due"',
    `${mppHeader({ ...MPP, currency: 'sol' })}, ${mppHeader(MPP)}`,
  ];
  const headers = { ...v2(...foreign, null, { ...V2, amount: '900' }, V2), 'www-authenticate': challenges };

  const offers = (await readOffers(reply(headers), market)).flatMap((reading) => reading.offer ?? []);

  expect(offers.map(({ protocol, amount }) => `${protocol} ${amount}`)).toEqual([
    'x402 500',
    'x402 900',
    'mpp 400',
  ]);
});

test.each([
  ['no network, which means mainnet', mpp(withDetails({ network: undefined })), 'Purser pays on localnet'],
  ["the symbol, which on localnet means mainnet's mint", mpp({ ...MPP, currency: 'USDC' }), 'pays in USDC'],
  ['other decimals', mpp(withDetails({ decimals: 9 })), 'methodDetails.decimals'],
  [
    'nine splits',
    mpp(withDetails({ splits: Array(9).fill({ ...SPLIT, amount: '1' }) })),
    'methodDetails.splits',
  ],
  ['splits that take all', mpp({ ...MPP, amount: '100' }), 'leave nothing'],
  ['a sponsor without a key', mpp(withDetails({ feePayerKey: undefined })), 'no feePayerKey'],
  ['a past expiry', mpp(MPP, ', expires="2020-01-01T00:00:00Z"'), 'expired at 2020'],
  [
    'an account to create at our cost',
    mpp(withDetails({ feePayer: false, splits: [{ ...SPLIT, ataCreationRequired: true }] })),
    'rent',
  ],
])('an MPP offer with %s is refused', async (_name, headers, cause) => {
  expect(await readOffers(reply(headers), market)).toEqual([
    {
      protocol: 'mpp',
      scheme: 'charge',
      network: 'solana',
      summary: expect.stringContaining('MPP "solana/charge" for'),
      problem: expect.stringContaining(cause),
    },
  ]);
});

test('memos that overflow a transaction are noticed before anything is signed', async () => {
  const fits = async (length) => {
    const splits = [1, 2].map(() => ({ ...SPLIT, memo: 'm'.repeat(length) }));
    const [{ offer }] = await readOffers(reply(mpp(withDetails({ splits }))), market);
    return fitsOneTransfer(payer, offer);
  };

  expect([await fits(100), await fits(400), await fits(566)]).toEqual([true, false, false]);
});

test('our fee payer does not sign a sponsored transfer, even one that names it as the sponsor', async () => {
  const ours = { ...V2, extra: { feePayer: payer.feePayer.publicKey.toBase58() } };
  const [{ offer }] = await readOffers(reply(v2(ours)), market);

  const bytes = Buffer.from((await signedTransfer(payer, offer, source)).transfer, 'base64');

  expect(bytes.subarray(0, 65)).toEqual(Buffer.concat([Buffer.of(2), Buffer.alloc(64)]));
});

test('any 402 gives offers that can be signed, or refusals in plain text', async () => {
  const deep = `{"x402Version":1,"accepts":[${'['.repeat(50_000)}${']'.repeat(50_000)}]}`;
  const whole = mppHeader(MPP, ', expires="2999-01-01T00:00:00Z"');
  const spliced = fc
    .tuple(fc.nat(whole.length), fc.nat(20), fc.string())
    .map(([at, length, text]) => whole.slice(0, at) + text + whole.slice(at + length));
  const replies = fc.oneof(
    damaged({ x402Version: 2, accepts: [V2] }).map((value) =>
      reply({ 'payment-required': encode(value, 'base64') }),
    ),
    damaged({ x402Version: 1, accepts: [V1] }).map((value) => reply({}, JSON.stringify(value))),
    damaged(MPP).map((request) => reply(mpp(request))),
    spliced.map((header) => reply({ 'www-authenticate': header })),
    fc
      .tuple(fc.string(), fc.uint8Array())
      .map(([header, body]) => reply({ 'payment-required': header }, body)),
  );
  const seen = { offers: 0, refusals: 0 };

  const property = fc.asyncProperty(replies, async (challenge) => {
    for (const { summary, problem, offer } of await readOffers(challenge, market)) {
      seen[offer ? 'offers' : 'refusals'] += 1;
      if (!offer) expect(`${summary}: ${problem}`).toMatch(/^[ -~]{5,400}: [ -~]{10,300}$/);
      if (!offer || !fitsOneTransfer(payer, offer)) continue;
      expect(offer.legs.reduce((sum, leg) => sum + BigInt(leg.amount), 0n)).toBe(BigInt(offer.amount));
      const credential = offer.protocol === 'mpp' ? mppCredential : x402Credential;
      const [value] = Object.values(await credential(offer, signedTransfer(payer, offer, source)));
      expect(value).toMatch(/^(Payment )?[\w+/=-]+$/);
    }
  });
  await fc.assert(property, { seed: 402, numRuns: 3000, examples: [[reply({}, deep)]] });

  expect(Math.min(seen.offers, seen.refusals)).toBeGreaterThan(100);
});

test('a transfer whose memo alone takes it past 40,000 compute units says so, if it is not collected', async () => {
  async function hintFor(length) {
    const [{ offer }] = await readOffers(
      reply(v2({ ...V2, extra: { ...extra, memo: 'm'.repeat(length) } })),
      market,
    );
    return unitsHint({ offer, ...(await signedTransfer(payer, offer, { ...source, isShared: true })) });
  }

  expect([await hintFor(89), await hintFor(90)]).toEqual([
    undefined,
    expect.stringContaining('refuse more than 40000'),
  ]);
});
