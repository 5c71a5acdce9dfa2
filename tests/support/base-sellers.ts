// Sellers and buyers on Base, made of the official packages as they ship. They are like those of sellers.ts.

import { x402Facilitator } from '@x402/core/facilitator';
import { HTTPFacilitatorClient } from '@x402/core/server';
import { toFacilitatorEvmSigner } from '@x402/evm';
import { ExactEvmScheme as ClientScheme } from '@x402/evm/exact/client';
import { ExactEvmScheme as FacilitatorScheme } from '@x402/evm/exact/facilitator';
import { ExactEvmScheme as ServerScheme } from '@x402/evm/exact/server';
import { ExactEvmSchemeV1 as ClientSchemeV1 } from '@x402/evm/exact/v1/client';
import { ExactEvmSchemeV1 as FacilitatorSchemeV1 } from '@x402/evm/exact/v1/facilitator';
import { UptoEvmScheme as UptoClient } from '@x402/evm/upto/client';
import { UptoEvmScheme as UptoFacilitator } from '@x402/evm/upto/facilitator';
import { UptoEvmScheme as UptoServer } from '@x402/evm/upto/server';
import { paymentMiddleware, setSettlementOverrides, x402ResourceServer } from '@x402/express';
import { wrapFetchWithPayment, x402Client } from '@x402/fetch';
import { createWalletClient, defineChain, http, publicActions } from 'viem';
import { newBaseAccount, randomBaseAddress } from './base.js';
import { serveFacilitator, shop, version1Shop } from './sellers.js';

export const BASE_NETWORK = 'eip155:84532';
const V1_NETWORK = 'base-sepolia';
const CHAIN_ID = 84_532;
const DOMAIN = { name: 'USDC', version: '2' };

export async function newBaseFacilitator(stack) {
  const account = await newBaseAccount(stack, { wei: 10n ** 20n });
  const chain = defineChain({
    id: CHAIN_ID,
    name: 'Local Base',
    nativeCurrency: { name: 'Ether', symbol: 'ETH', decimals: 18 },
    rpcUrls: { default: { http: [stack.baseRpcUrl] } },
  });
  const client = createWalletClient({
    account,
    chain,
    transport: http(stack.baseRpcUrl),
    pollingInterval: 50,
  }).extend(publicActions);
  const signer = toFacilitatorEvmSigner({ ...client, address: account.address });
  const facilitator = new x402Facilitator()
    .register(BASE_NETWORK, new FacilitatorScheme(signer))
    .register(BASE_NETWORK, new UptoFacilitator(signer))
    .registerV1(V1_NETWORK, new FacilitatorSchemeV1(signer));
  const forgetNonce = () => account.nonceManager.reset({ address: account.address, chainId: CHAIN_ID });
  return Object.assign(facilitator, { forgetNonce, address: account.address });
}

export function baseTerms({ baseUsdc }, changes = {}) {
  const common = {
    scheme: 'exact',
    network: BASE_NETWORK,
    asset: baseUsdc,
    maxTimeoutSeconds: 60,
    extra: DOMAIN,
  };
  return { ...common, payTo: randomBaseAddress(), ...changes };
}

export async function startBaseX402Seller(
  stack,
  { price = 10_000n, maxTimeoutSeconds = undefined, handle = undefined } = {},
) {
  const facilitator = await newBaseFacilitator(stack);
  const remote = await serveFacilitator(facilitator);
  const server = new x402ResourceServer(new HTTPFacilitatorClient({ url: remote.url })).register(
    BASE_NETWORK,
    new ServerScheme(),
  );
  const payTo = randomBaseAddress();
  const accepts = {
    scheme: 'exact',
    network: BASE_NETWORK,
    payTo,
    maxTimeoutSeconds,
    price: { amount: String(price), asset: stack.baseUsdc, extra: DOMAIN },
  };
  const seller = await shop(payTo, paymentMiddleware({ '/*': { accepts } }, server), handle);
  return { ...seller, facilitator, close: () => Promise.all([seller.close(), remote.close()]) };
}

/** It takes as much of `ceiling` as the query's `use` says. */
export async function startUptoSeller(stack, { ceiling = 1_000_000n } = {}) {
  const facilitator = await newBaseFacilitator(stack);
  const remote = await serveFacilitator(facilitator);
  const server = new x402ResourceServer(new HTTPFacilitatorClient({ url: remote.url })).register(
    BASE_NETWORK,
    new UptoServer(),
  );
  const payTo = randomBaseAddress();
  const price = { amount: String(ceiling), asset: stack.baseUsdc, extra: DOMAIN };
  const gate = paymentMiddleware(
    { '/*': { accepts: { scheme: 'upto', network: BASE_NETWORK, payTo, price } } },
    server,
  );
  const seller = await shop(payTo, gate, (request, response) => {
    setSettlementOverrides(response, { amount: request.query.use ?? '10000' });
    response.json({ used: request.query.use });
  });
  return { ...seller, facilitator, close: () => Promise.all([seller.close(), remote.close()]) };
}

export async function startBaseX402V1Seller(stack, { price = 10_000n } = {}) {
  const facilitator = await newBaseFacilitator(stack);
  const terms = baseTerms(stack, {
    network: V1_NETWORK,
    maxAmountRequired: String(price),
    resource: 'http://127.0.0.1/',
    description: '',
  });
  return version1Shop(facilitator, terms);
}

/** mppx checks the credential, and leaves its settling to the seller: here to the official facilitator. */
export async function baseMppMethod(stack, price: bigint) {
  const { charge } = await import('mppx/evm/server');
  const facilitator = await newBaseFacilitator(stack);
  const accepted = baseTerms(stack, { amount: String(price) });
  const method = charge({
    recipient: accepted.payTo,
    currency: stack.baseUsdc,
    chainId: CHAIN_ID,
    decimals: 6,
    authorization: DOMAIN,
    async settle({ payload: { type: _, signature, ...authorization } }) {
      const receipt = await facilitator.settle(
        { x402Version: 2, accepted, payload: { authorization, signature } },
        accepted,
      );
      if (!receipt.success) throw new Error(receipt.errorReason);
      return { reference: receipt.transaction };
    },
  });
  return { method, payTo: accepted.payTo };
}

export async function startBaseMppSeller(stack, { price = 10_000n, handle = undefined } = {}) {
  const { Mppx } = await import('mppx/express');
  const { method, payTo } = await baseMppMethod(stack, price);
  const mppx = Mppx.create({ methods: [method], realm: 'seller', secretKey: randomBaseAddress() });
  const gate = (request, response, next) =>
    mppx.charge({ amount: String(Number(price) / 1e6), externalId: request.url })(request, response, next);
  return shop(payTo, gate, handle);
}

export function baseX402Fetch(account, version: 1 | 2 = 2) {
  if (version === 2)
    return wrapFetchWithPayment(
      fetch,
      new x402Client()
        .register(BASE_NETWORK, new ClientScheme(account))
        .register(BASE_NETWORK, new UptoClient(account)),
    );
  // As a client of that time, which knew no header.
  async function withoutHeader(...args: Parameters<typeof fetch>) {
    const response = await fetch(...args);
    const headers = [...response.headers].filter(([name]) => name !== 'payment-required');
    return new Response(response.body, { status: response.status, headers });
  }
  return wrapFetchWithPayment(
    withoutHeader,
    new x402Client().registerV1(V1_NETWORK, new ClientSchemeV1(account)),
  );
}

export async function baseMppFetch(account) {
  const { charge } = await import('mppx/evm/client');
  const { Mppx } = await import('mppx/client');
  return Mppx.create({ methods: [charge({ account, authorization: DOMAIN })], polyfill: false }).fetch;
}
