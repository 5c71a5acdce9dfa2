import { randomUUID } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { PublicKey } from '@solana/web3.js';
import { decodePaymentRequiredHeader } from '@x402/core/http';
import {
  extractDiscoveryInfo,
  validateDiscoveryExtension,
  validateDiscoveryExtensionSpec,
} from '@x402/extensions/bazaar';
import { appendPaymentIdentifierToExtensions } from '@x402/extensions/payment-identifier';
import { networksOf, officialFetch } from '../../support/networks.js';
import { newOrg } from '../../support/org.js';
import { startReceiver } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { eventually } from '../../support/wait.js';
import { base64Json, offerAt, putOnSale, x402Headers } from './buyer.js';
import { challengesAt, mppHeaders, PRICE, shop } from './selling-shop.js';

const org = await newOrg(shared, 0n);
const challengeIn = (answer) => decodePaymentRequiredHeader(answer.headers.get('payment-required'));
const codeOf = async (answer) => [answer.status, (await answer.json()).error.code];

describe.each(networksOf(shared))('selling on $name', ({ newClient, newPayee, balance }) => {
  async function selling(respond, fields = {}) {
    const [upstream, client] = await Promise.all([
      startReceiver((_request, response) => respond(response, upstream)),
      newClient(),
    ]);
    const endpoint = await putOnSale(org, 'endpoints', {
      upstream_url: `${upstream.url}/v1?token=s3cret-token`,
      pay_to: newPayee(),
      ...fields,
    });
    return {
      upstream,
      client,
      url: endpoint.url,
      buy: officialFetch(client),
      earned: () => balance(endpoint.pay_to),
    };
  }

  function identify(client, id) {
    client.onBeforePaymentCreation(async ({ paymentRequired }) => {
      appendPaymentIdentifierToExtensions(paymentRequired.extensions, id);
    });
  }

  test('a 202 keeps its Location and Retry-After, and only what is unsafe is withheld', async () => {
    const kept = { 'retry-after': '5', 'x-ratelimit-remaining': '9', 'x-name': 'Zoë' };
    const unsafe = {
      'set-cookie': 'a=b',
      refresh: '0',
      'x-accel-redirect': '/internal',
      'cdn-cache-control': 'public',
      'x-debug': 'token=s3cret-token',
    };
    const { buy, url } = await selling((response, upstream) => {
      const link = `<${upstream.url}/v1?page=2&token=s3cret-token>; rel="next", </admin>; rel="edit", <https://example.com/a,b>; rel="help"`;
      response
        .writeHead(202, { ...kept, ...unsafe, link, location: '/v1/jobs/7?token=s3cret-token&wait=1' })
        .end();
    });

    const answer = await buy(url);

    const headers = Object.fromEntries(answer.headers);
    expect([answer.status, Object.keys(unsafe).filter((name) => name in headers)]).toEqual([202, []]);
    expect(headers).toMatchObject({
      ...kept,
      location: `${url}/jobs/7?wait=1`,
      link: `<${url}?page=2>; rel="next", <https://example.com/a,b>; rel="help"`,
    });
  });

  test('a response that would be useless is not charged for', async () => {
    const heads = [{ location: '/jobs/7' }, { 'x-long': 'x'.repeat(14_000) }];
    const { buy, url, earned } = await selling((response) => response.writeHead(202, heads.pop()).end());

    for (let tries = 0; tries < 2; tries += 1)
      expect(await codeOf(await buy(url))).toEqual([502, 'upstream_failed']);
    expect(await earned()).toBe(0n);
  });

  test('under a payment-identifier its payer, and nobody else, gets the response again without paying', async () => {
    const { buy, client, url, upstream, earned } = await selling((response) => response.end(randomUUID()));
    const [id, stranger] = [`order-${randomUUID()}`, await newClient()];
    identify(client, id);
    identify(stranger, id);
    const first = await (await buy(url)).text();
    const headers = buy.lastHeaders;

    const again = [await fetch(url, { headers }), await buy(url)];
    expect(await Promise.all(again.map((answer) => answer.text()))).toEqual([first, first]);
    expect(await codeOf(await buy(`${url}/other`))).toEqual([409, 'identifier_conflict']);
    expect([upstream.requests.length, await earned()]).toEqual([1, PRICE]);

    // All that the chain shows of the payment, with a new challenge and a lucky guess of the id.
    const sent = JSON.parse(atob(headers['payment-signature']));
    const rebuilt = { 'payment-signature': base64Json({ ...sent, accepted: await offerAt(url) }) };
    expect((await fetch(url, { headers: rebuilt })).status).toBe(402);
    expect(await (await officialFetch(stranger)(url)).text()).not.toBe(first);
  });

  test('a stream is paid for at its head, arrives as it is written, and can be fetched again once whole', async () => {
    let stream: ServerResponse;
    const { buy, client, url, earned } = await selling(
      (response) => {
        stream = response.writeHead(200, { 'content-type': 'text/event-stream' });
        stream.write('data: 1\n\n');
      },
      { stream: true },
    );
    identify(client, `order-${randomUUID()}`);

    const reader = (await buy(url)).body.pipeThrough(new TextDecoderStream()).getReader();
    const again = () => fetch(url, { headers: buy.lastHeaders });
    expect([(await reader.read()).value, await earned()]).toEqual(['data: 1\n\n', PRICE]);
    expect(await codeOf(await again())).toEqual([504, 'stream_pending']);
    await reader.cancel();
    stream.end('data: 2\n\n');

    await eventually(async () => (await (await again()).text()) === 'data: 1\n\ndata: 2\n\n');
    expect(await earned()).toBe(PRICE);
  });

  test('a stream that starts with an error is free, and one that breaks off does not look whole', async () => {
    const streams = [];
    const { buy, url, earned } = await selling(
      (response) => {
        response.writeHead(streams.push(response) === 1 ? 500 : 200).write('part');
      },
      { stream: true },
    );

    expect([await codeOf(await buy(url)), await earned()]).toEqual([[502, 'upstream_failed'], 0n]);
    await eventually(() => streams[0].destroyed);
    const answer = await buy(url);
    streams[1].destroy();
    await expect(answer.text()).rejects.toThrow('terminated');
  });
});

test('a response that breaks while it is being written waits for its buyer', async () => {
  const { buyer, upstream, endpoint, earned } = await shop();
  let stream: ServerResponse;
  const streamed = await putOnSale(org, 'endpoints', {
    upstream_url: upstream.url,
    pay_to: endpoint.pay_to,
    stream: true,
  });
  upstream.respond = (_request, response) => {
    stream = response;
    stream.write('first ');
  };
  const call = await buyer.prepare(streamed.url);

  await (await fetch(streamed.url, call)).body.cancel();
  await eventually(async () => (await fetch(streamed.url, call)).status === 504);
  stream.end('second');

  await eventually(async () => (await (await fetch(streamed.url, call)).text()) === 'first second');
  expect([(await fetch(streamed.url, call)).status, await earned()]).toEqual([402, PRICE]);
});

test('over MPP an Idempotency-Key gets the response again, and the credential alone does not', async () => {
  const { buyer, endpoint, earned } = await shop();
  const credential = await mppHeaders(buyer, (await challengesAt(endpoint.url))[0]);
  const headers = { ...credential, 'idempotency-key': randomUUID() };

  for (let tries = 0; tries < 2; tries += 1)
    expect(await (await fetch(endpoint.url, { headers })).text()).toBe('sunny');
  expect([(await fetch(endpoint.url, { headers: credential })).status, await earned()]).toEqual([402, PRICE]);
});

// The local chain does not have Lighthouse, so passing the inspection shows as a failed simulation.
test("Lighthouse's assertions pass the inspection, unless they name the fee payer or are too many", async () => {
  const { buyer, endpoint } = await shop();
  const offer = await offerAt(endpoint.url);
  const programId = new PublicKey('L2TExMFKdjpN9kozasaurPirfHy9P8sbXoAN1qA3S95');
  const about = (pubkey) => ({
    programId,
    keys: [{ pubkey, isSigner: false, isWritable: false }],
    data: Buffer.of(5),
  });
  const verdictOn = async (after) =>
    (
      await (
        await fetch(endpoint.url, { headers: x402Headers(offer, await buyer.sign(offer, { after })) })
      ).json()
    ).error;
  const own = about(buyer.keypair.publicKey);

  expect(await verdictOn([own, own, own])).toMatch(/would fail on Solana/);
  expect(await verdictOn([own, own, own, own])).toMatch(/more than 3 Lighthouse/);
  expect(await verdictOn([about(new PublicKey(offer.extra.feePayer))])).toMatch(
    /fee payer in an instruction/,
  );
});

test.each(['GET', 'POST', 'OPTIONS'])(
  'what has a description is listed for %s as the bazaar extension defines',
  async (method) => {
    const [described, plain] = await Promise.all(
      [{ description: 'Tide tables' }, {}].map((fields) =>
        putOnSale(org, 'products', { content: 'x', ...fields }),
      ),
    );
    const answer = await fetch(`${described.url}?key=private`, { method });
    const challenge = challengeIn(answer);
    const listed = {
      resourceUrl: described.url,
      description: 'Tide tables',
      method: method === 'POST' ? 'POST' : 'GET',
    };

    for (const validate of [validateDiscoveryExtension, validateDiscoveryExtensionSpec])
      expect(validate(challenge.extensions.bazaar)).toEqual({ valid: true });
    expect(extractDiscoveryInfo(challenge, challenge.accepts[0])).toMatchObject(listed);
    expect(extractDiscoveryInfo({ x402Version: 1 }, (await answer.json()).accepts[0])).toMatchObject(listed);
    expect(challengeIn(await fetch(plain.url, { method })).extensions.bazaar).toBeUndefined();
  },
);

test('on mainnet an MPP challenge names no network', async () => {
  const { mppSeller } = await import('../../../src/protocols/mpp/sell.js');
  const { Challenge } = await import('mppx');
  const offer = {
    scope: 's',
    url: 'https://pay.example/p/a',
    description: '',
    price: 1n,
    payTo: { solana: org.payee },
  };
  const detailsOn = (name) => {
    const seller = mppSeller(
      { solana: { cluster: { name }, mint: shared.usdcMint, feePayer: org.payee } },
      'secret',
    );
    return Challenge.deserialize(seller.challenge(offer, '').headers['WWW-Authenticate'][0]).request
      .methodDetails;
  };

  expect(['network' in detailsOn('mainnet-beta'), detailsOn('devnet').network]).toEqual([false, 'devnet']);
});
