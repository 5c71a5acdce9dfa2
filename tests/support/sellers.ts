import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { generateKeyPairSigner } from '@solana/kit';
import { LAMPORTS_PER_SOL, PublicKey } from '@solana/web3.js';
import { x402Facilitator } from '@x402/core/facilitator';
import { HTTPFacilitatorClient } from '@x402/core/server';
import { paymentMiddleware, x402ResourceServer } from '@x402/express';
import { SOLANA_DEVNET_CAIP2, toFacilitatorSvmSigner } from '@x402/svm';
import { ExactSvmScheme as FacilitatorScheme } from '@x402/svm/exact/facilitator';
import { ExactSvmScheme as ServerScheme } from '@x402/svm/exact/server';
import { ExactSvmSchemeV1 as FacilitatorSchemeV1 } from '@x402/svm/exact/v1/facilitator';
import express from 'express';
import { mintUsdc } from '../../src/dev/chain/faucet.js';
import { randomAddress } from './api.js';
import type { Endpoints } from './cli.js';
import { connect } from './product/networks.js';

// Sellers made of the official packages as they ship, on loopback. Each sells every path and method at `price`
// micro-USDC, and answers a paid request with JSON that repeats it.

type Chain = Pick<Endpoints, 'rpcUrl' | 'usdcMint'>;

export const NETWORK = SOLANA_DEVNET_CAIP2;
const V1_NETWORK = 'solana-devnet';

export async function listen(app: express.Express) {
  const server = app.listen(0, '127.0.0.1').unref();
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close() {
      server.close();
      server.closeAllConnections();
    },
  };
}

/** An address that has an empty USDC account. */
export async function newPayee({ rpcUrl }: Chain) {
  const payee = randomAddress();
  await mintUsdc(rpcUrl, payee, 0n);
  return payee;
}

async function newSponsor({ rpcUrl }: Chain) {
  const signer = await generateKeyPairSigner();
  await connect(rpcUrl).requestAirdrop(new PublicKey(signer.address), 10 * LAMPORTS_PER_SOL);
  return signer;
}

/** With `handle`, that answers a paid request, whose body is still to be read. */
export async function shop(payTo: string, gate: express.RequestHandler, handle?: express.RequestHandler) {
  const served: string[] = [];
  const app = express().use(express.text({ type: () => !handle }));
  app.all('/{*path}', gate, (request, response, next) => {
    const { method, url, body } = request;
    served.push(url);
    return handle ? handle(request, response, next) : response.json({ method, url, body });
  });
  return { ...(await listen(app)), payTo, served };
}

export async function newFacilitator(chain: Chain) {
  const sponsor = await newSponsor(chain);
  const signer = toFacilitatorSvmSigner(sponsor, { defaultRpcUrl: chain.rpcUrl });
  const facilitator = new x402Facilitator()
    .register(NETWORK, new FacilitatorScheme(signer))
    .registerV1(V1_NETWORK, new FacilitatorSchemeV1(signer));
  return Object.assign(facilitator, { feePayer: String(sponsor.address) });
}

export function serveFacilitator(facilitator) {
  const service = express().use(express.json());
  service.get('/supported', (_request, response) => response.json(facilitator.getSupported()));
  for (const action of ['verify', 'settle'] as const) {
    service.post(`/${action}`, async ({ body }, response) => {
      response.json(await facilitator[action](body.paymentPayload, body.paymentRequirements));
    });
  }
  return listen(service);
}

export async function startX402Seller(
  chain: Chain,
  { price = 10_000n, memo = undefined, handle = undefined } = {},
) {
  const remote = await serveFacilitator(await newFacilitator(chain));
  const payTo = await newPayee(chain);
  const server = new x402ResourceServer(new HTTPFacilitatorClient({ url: remote.url }));
  server.register(NETWORK, new ServerScheme());
  const cost = { amount: String(price), asset: chain.usdcMint };
  const accepts = { scheme: 'exact', network: NETWORK, payTo, price: cost, extra: memo && { memo } };
  const seller = await shop(payTo, paymentMiddleware({ '/*': { accepts } }, server), handle);
  return { ...seller, close: () => Promise.all([seller.close(), remote.close()]) };
}

/** The packages have no server for version 1, so this is a few lines around their facilitator. */
export function version1Shop(facilitator, terms) {
  return shop(terms.payTo, async (request, response, next) => {
    const credential = request.get('x-payment');
    const receipt = credential && (await facilitator.settle(JSON.parse(atob(credential)), terms));
    if (!receipt?.success) return response.status(402).json({ x402Version: 1, accepts: [terms] });
    response.set('x-payment-response', btoa(JSON.stringify(receipt)));
    next();
  });
}

export async function startX402V1Seller(chain: Chain, { price = 10_000n } = {}) {
  const [facilitator, payTo] = await Promise.all([newFacilitator(chain), newPayee(chain)]);
  const terms = {
    scheme: 'exact',
    network: V1_NETWORK,
    maxAmountRequired: String(price),
    resource: 'http://127.0.0.1/',
    description: '',
    payTo,
    maxTimeoutSeconds: 60,
    asset: chain.usdcMint,
    extra: { feePayer: facilitator.feePayer },
  };
  return version1Shop(facilitator, terms);
}

export async function startMppSeller(
  chain: Chain,
  { price = 10_000n, sponsors = true, splits = undefined, externalId = undefined } = {},
) {
  // These take seconds to load, which a test of x402 alone need not pay.
  const { solana } = await import('@solana/mpp/server');
  const { Mppx } = await import('mppx/express');
  const payTo = await newPayee(chain);
  const charge = solana.charge({
    recipient: payTo,
    currency: chain.usdcMint,
    decimals: 6,
    network: 'localnet',
    rpcUrl: chain.rpcUrl,
    signer: sponsors ? await newSponsor(chain) : undefined,
    splits,
  });
  const mppx = Mppx.create({ methods: [charge], realm: 'seller', secretKey: randomAddress() });
  return shop(payTo, mppx.charge({ amount: String(price), ...(externalId && { externalId }) }));
}
