// The same buyer and the same seller on either network, for tests that must hold on both.

import { ExactEvmScheme } from '@x402/evm/exact/client';
import { wrapFetchWithPayment, x402Client } from '@x402/fetch';
import { ExactSvmScheme } from '@x402/svm/exact/client';
import { newBaseAgent, startBaseScriptedSeller } from '../money/base/agent.js';
import { newCompact } from '../money/ledger/compact.js';
import { startScriptedSeller } from '../money/paid-calls/scripted-seller.js';
import { newBuyer } from '../money/sales/buyer.js';
import { randomAddress } from './api.js';
import { baseOf, newBaseAccount, randomBaseAddress } from './base.js';
import { BASE_NETWORK } from './base-sellers.js';
import { chainOf } from './chain.js';
import { NETWORK } from './sellers.js';

async function solanaClient(stack) {
  const { signer } = await newBuyer(stack);
  return new x402Client().register(NETWORK, new ExactSvmScheme(signer, { rpcUrl: stack.rpcUrl }));
}

async function baseClient(stack) {
  return new x402Client().register(
    BASE_NETWORK,
    new ExactEvmScheme(await newBaseAccount(stack, { usdc: 10_000_000n })),
  );
}

export function networksOf(stack) {
  return [
    {
      name: 'Solana',
      newAgent: (fields?) => newCompact(stack, fields),
      startSeller: () => startScriptedSeller(stack),
      newClient: () => solanaClient(stack),
      newPayee: randomAddress,
      balance: chainOf(stack).balance,
    },
    {
      name: 'Base',
      newAgent: (fields?) => newBaseAgent(stack, fields),
      startSeller: () => startBaseScriptedSeller(stack),
      newClient: () => baseClient(stack),
      newPayee: randomBaseAddress,
      balance: baseOf(stack).balance,
    },
  ];
}

/** The official `fetch`, which also notes the last request that it sent. */
export function officialFetch(client) {
  const paying = Object.assign(
    wrapFetchWithPayment((request: Request) => {
      paying.lastHeaders = Object.fromEntries(request.headers);
      return fetch(request);
    }, client),
    { lastHeaders: {} },
  );
  return paying;
}
