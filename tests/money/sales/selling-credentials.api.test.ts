import {
  AddressLookupTableAccount,
  ComputeBudgetProgram,
  Keypair,
  PublicKey,
  SystemProgram,
} from '@solana/web3.js';
import fc from 'fast-check';
import { Challenge, Credential } from 'mppx';
import { sql } from '../../../src/platform/db/database.js';
import { randomAddress } from '../../support/api.js';
import { newOrg, vaultOf, withDatabase } from '../../support/org.js';
import {
  associatedTokenAddress,
  createTokenAccountInstruction,
  memoInstruction,
} from '../../support/product/networks.js';
import { shared } from '../../support/shared.js';
import { base64Json, offerAt, putOnSale, x402Headers } from './buyer.js';
import { chain, challengesAt, mint, mppHeaders, PRICE, rawStatus, shop } from './selling-shop.js';

test("five copies at once, some with the fee payer's slot altered, are served once", async () => {
  const { buyer, upstream, endpoint, earned } = await shop();
  const offer = await offerAt(endpoint.url);
  const transaction = await buyer.sign(offer);
  const copies = [0, 0, 0, 1, 2].map((filler) => {
    transaction.signatures[0].fill(filler);
    return x402Headers(offer, transaction);
  });
  const mppCopy = await mppHeaders(buyer, (await challengesAt(endpoint.url))[0]);

  for (const batch of [copies, Array(5).fill(mppCopy)]) {
    const answers = await Promise.all(batch.map((headers) => fetch(endpoint.url, { headers })));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 402, 402, 402, 402]);
    expect((await fetch(endpoint.url, { headers: batch[0] })).status).toBe(402);
  }
  expect([upstream.requests.length, await earned()]).toEqual([2, 2n * PRICE]);
});

test('a transfer that is already on the chain buys nothing', async () => {
  const org = await newOrg(shared);
  const wallet = await org.newWallet({ funds: '0.01' });
  const product = await putOnSale(org, 'products', { content: 'x', pay_to: wallet.address });
  const { bytes } = await withDatabase(shared, (db) =>
    db.one<{ bytes: Buffer }>(
      sql`select bytes from chain_transactions where operation_id = ${wallet.transfer.id}`,
    ),
  );
  const payment = { x402Version: 2, accepted: await offerAt(product.url) };
  const headers = {
    'payment-signature': base64Json({ ...payment, payload: { transaction: bytes.toString('base64') } }),
  };

  const answer = await fetch(product.url, { headers });

  expect([answer.status, (await answer.json()).code]).toEqual([402, 'credential_used']);
});

test('every kind of wrong transaction gets a 402 that says why, and is never sent', async () => {
  const { org, buyer, upstream, endpoint } = await shop();
  const offer = await offerAt(endpoint.url);
  const feePayer = new PublicKey(offer.extra.feePayer);
  const [me, stranger] = [buyer.keypair.publicKey, Keypair.generate()];
  const paying = (changes) => ({ payment: [buyer.transfer(offer, changes)] });
  const { setComputeUnitLimit, setComputeUnitPrice, requestHeapFrame } = ComputeBudgetProgram;
  const limit = (units) => setComputeUnitLimit.call(ComputeBudgetProgram, { units });
  const price = (microLamports) => setComputeUnitPrice.call(ComputeBudgetProgram, { microLamports });
  const memoWith = (pubkey) => ({
    ...memoInstruction('m'),
    keys: [{ pubkey, isSigner: true, isWritable: false }],
  });
  const table = new AddressLookupTableAccount({
    key: stranger.publicKey,
    state: { addresses: [mint] } as never,
  });
  const cases = [
    [/exactly 0.01/, paying({ amount: PRICE - 1n })],
    [/exactly 0.01/, paying({ amount: PRICE + 1n })],
    [/the token/, paying({ mint: stranger.publicKey })],
    [/USDC account of/, paying({ destination: associatedTokenAddress(me, mint) })],
    [/seller's own/, paying({ source: associatedTokenAddress(new PublicKey(offer.payTo), mint) })],
    [/fee payer in an/, { ...paying({ authority: feePayer }), signers: [] }],
    [/would fail/, { ...paying({ authority: stranger.publicKey }), signers: [stranger] }],
    [/one TransferChecked/, { payment: [{ ...buyer.transfer(offer), programId: stranger.publicKey }] }],
    [/one TransferChecked/, { payment: [memoWith(me)] }],
    [/nothing after/, { after: [buyer.transfer(offer)] }],
    [/nothing after/, { after: [memoInstruction('a'), memoInstruction('b')] }],
    [/nothing after/, { after: [memoWith(stranger.publicKey)], signers: [buyer.keypair, stranger] }],
    [/fee payer in an/, { after: [memoWith(feePayer)] }],
    [
      /fee payer in an/,
      { after: [SystemProgram.transfer({ fromPubkey: feePayer, toPubkey: me, lamports: 1 })] },
    ],
    [/fee payer in an/, { after: [createTokenAccountInstruction({ payer: feePayer, owner: me, mint })] }],
    [/memo of over/, { after: [memoInstruction('m'.repeat(257))] }],
    [/priority fee/, { budget: [limit(20_000), price(500_001)] }],
    [/priority fee/, { budget: [price(25_001)] }],
    [/compute units/, { budget: [limit(1_400_000)] }],
    [/once each/, { budget: [price(1), price(1e9)] }],
    [/once each/, { budget: [requestHeapFrame.call(ComputeBudgetProgram, { bytes: 65_536 })] }],
    [/would fail/, { budget: [limit(1)] }],
    [/lookup table/, { tables: [table] }],
    [/as its fee payer/, { payerKey: me }],
    [/valid signature/, { signers: [] }],
    [/blockhash/, { recentBlockhash: randomAddress() }],
  ] as const;

  for (const [reason, parts] of cases) {
    const answer = await fetch(endpoint.url, {
      headers: x402Headers(offer, await buyer.sign(offer, parts)),
    });
    expect([answer.status, (await answer.json()).error]).toEqual([402, expect.stringMatching(reason)]);
  }
  const elsewhere = x402Headers({ ...offer, network: 'eip155:8453' }, await buyer.sign(offer));
  expect((await (await fetch(endpoint.url, { headers: elsewhere })).json()).code).toBe('wrong_offer');
  expect([upstream.requests, await org.all('/v1/sales')]).toEqual([[], []]);
  expect(await chain.connection.getSignaturesForAddress(me)).toHaveLength(1);
});

test('an MPP challenge is good only unchanged, in time, and for its resource and price', async () => {
  const { org, buyer, upstream, endpoint } = await shop();
  const twin = await putOnSale(org, 'products', { content: 'x', pay_to: endpoint.pay_to });
  const [challenge, selfPaid] = await challengesAt(endpoint.url);
  const refusal = async (headers, url = endpoint.url) => {
    const answer = await fetch(url, { headers });
    return `${answer.status} ${(await answer.json()).error}`;
  };
  const honest = await mppHeaders(buyer, challenge);
  const { payload } = Credential.deserialize(honest.authorization);
  const sending = (parts) => ({ authorization: Credential.serialize({ challenge, payload, ...parts }) });
  const { secret } = await withDatabase(shared, (db) =>
    db.one<{ secret: string }>(sql`select secret from challenge_secrets`),
  );
  const { id, ...fields } = challenge;
  const secretKey = vaultOf(shared).openText(secret);
  const lapsed = Challenge.from({ ...fields, secretKey, expires: new Date(Date.now() - 1).toISOString() });

  const cheaper = { ...challenge, request: { ...challenge.request, amount: '1' } };
  expect(await refusal(await mppHeaders(buyer, cheaper))).toMatch(/^402 .*was changed/);
  expect(await refusal(sending({ challenge: lapsed }))).toMatch(/^402 .*expired/);
  expect(await refusal(honest, twin.url)).toMatch(/^402 .*another resource/);
  expect(await refusal(sending({ challenge: (await challengesAt(endpoint.url))[0] }))).toMatch(/^402 .*memo/);
  expect(await refusal(sending({ payload: { type: 'signature', signature: '1' } }))).toMatch(/^402 .*push/);
  const methodDetails = challenge.request.methodDetails;
  const unsigned = await mppHeaders(buyer, {
    ...selfPaid,
    request: { ...selfPaid.request, methodDetails },
  });
  const freeRide = { challenge: selfPaid, payload: Credential.deserialize(unsigned.authorization).payload };
  expect(await refusal(sending(freeRide))).toMatch(/^402 .*valid signature/);
  await org.patch(`/v1/endpoints/${endpoint.id}`, { price: '0.02' });
  expect(await refusal(honest)).toMatch(/^402 .*terms that have changed/);
  expect(upstream.requests).toEqual([]);
});

test('a mangled credential always gets a 402', async () => {
  const { buyer, upstream, endpoint } = await shop();
  const offer = await offerAt(endpoint.url);
  const bytes = Buffer.from((await buyer.sign(offer)).serialize());
  const { authorization } = await mppHeaders(buyer, (await challengesAt(endpoint.url))[0]);
  const wire = JSON.parse(Buffer.from(authorization.split(' ')[1], 'base64url').toString());
  const feePayerSlotEnd = 65;

  const flipped = fc.tuple(
    fc.integer({ min: feePayerSlotEnd, max: bytes.length - 1 }),
    fc.integer({ min: 1, max: 255 }),
  );
  const transaction = fc
    .oneof(
      flipped.map(([at, mask]) => bytes.map((byte, index) => (index === at ? byte ^ mask : byte))),
      fc.nat(bytes.length - 1).map((length) => bytes.subarray(0, length)),
      fc.uint8Array({ maxLength: 1500, size: 'max' }),
    )
    .map((mangled) => ({ transaction: Buffer.from(mangled).toString('base64') }));
  const json = fc.jsonValue({ maxDepth: 2 });
  const x402 = fc.oneof(
    { weight: 5, arbitrary: transaction.map((payload) => ({ x402Version: 2, accepted: offer, payload })) },
    fc.record({ x402Version: fc.constantFrom(1, 2), accepted: json, scheme: json, payload: json }),
    json,
  );
  const mpp = fc.oneof(
    fc
      .tuple(fc.constantFrom(...Object.keys(wire.challenge)), fc.oneof(json, json.map(base64Json)))
      .map(([name, value]) => ({ ...wire, challenge: { ...wire.challenge, [name]: value } })),
    json.map((payload) => ({ ...wire, payload })),
    json,
  );
  const credential = fc.oneof(
    fc.tuple(fc.constantFrom('payment-signature', 'x-payment'), x402.map(base64Json)),
    fc.tuple(
      fc.constant('authorization'),
      mpp.map((value) => `Payment ${base64Json(value)}`),
    ),
    fc.tuple(
      fc.constantFrom('payment-signature', 'authorization'),
      fc.string().map((text) => `Payment ${text}`),
    ),
  );

  for (const [name, value] of fc.sample(credential, { seed: 402, numRuns: 300 })) {
    expect([value, await rawStatus(`/e/${endpoint.slug}`, { [name]: value })]).toEqual([value, 402]);
  }
  expect(upstream.requests).toEqual([]);
});
