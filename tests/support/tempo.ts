// Tempo itself, and sellers and buyers on it that are made of mppx as it ships.

import { randomBytes } from 'node:crypto';
import { createClient, http } from 'viem';
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts';
import { writeContractSync } from 'viem/actions';
import { tempoModerato } from 'viem/chains';
import { Abis } from 'viem/tempo';
import { mintUsdcAt } from '../../src/dev/anvil/faucet.js';
import { baseOf, randomBaseAddress } from './base.js';
import { shop } from './sellers.js';

/** Reads Tempo itself, past the gateway. */
export const tempoOf = ({ tempoRpcUrl, tempoToken }) =>
  baseOf({ baseRpcUrl: tempoRpcUrl, baseUsdc: tempoToken });

export const onTempo = ({ balances }) => balances.find(({ network }) => network === 'tempo');

const clientOf = ({ tempoRpcUrl }) =>
  createClient({ chain: tempoModerato, transport: http(tempoRpcUrl), pollingInterval: 50 });

export async function newTempoAccount({ tempoRpcUrl }) {
  const account = privateKeyToAccount(generatePrivateKey());
  await mintUsdcAt(tempoRpcUrl, account.address, 100_000_000n);
  return account;
}

/** A stranger's call of the token. Returns its receipt. */
export async function callTempoToken(stack, call) {
  const account = await newTempoAccount(stack);
  return writeContractSync(clientOf(stack), {
    ...call,
    account,
    address: stack.tempoToken,
    abi: Abis.tip20,
    feeToken: stack.tempoToken,
    gas: 1_000_000n,
  });
}

/** `intercept` sees a paid request before mppx does. Further `options` are mppx's. */
export async function startTempoSeller(stack, { price = '0.25', isSponsored = false, ...options } = {}) {
  const { Mppx, tempo } = await import('mppx/express');
  const recipient = options.recipient ?? randomBaseAddress();
  const feePayer = isSponsored ? await newTempoAccount(stack) : undefined;
  const methods = [
    tempo.charge({ testnet: true, recipient, feePayer, getClient: () => clientOf(stack), ...options }),
  ];
  const mppx = Mppx.create({ methods, realm: 'seller', secretKey: randomBytes(32).toString('hex') });
  const charge = mppx.charge({ amount: price });
  const credentials = [];
  function gate(request, response, next) {
    const credential = request.get('authorization');
    if (!credential) return charge(request, response, next);
    credentials.push(credential);
    return seller.intercept(response, (then = next) => charge(request, response, then));
  }
  const seller = {
    ...(await shop(recipient, gate)),
    credentials,
    feePayer,
    intercept: (_response, collect) => collect(),
  };
  return seller;
}

/** viem gives an expiring transaction a random nonce, and anvil takes only zero. For a baseline's time that is all one. */
function withZeroNonce(client) {
  const [prepare, options] = client.chain.prepareTransactionRequest;
  const prepareTransactionRequest = [
    (request, context) => prepare({ ...request, nonce: 0 }, context),
    options,
  ];
  return createClient({
    chain: { ...client.chain, prepareTransactionRequest },
    transport: http(client.transport.url),
  });
}

export async function tempoFetch(stack) {
  const { Mppx, tempo } = await import('mppx/client');
  const method = tempo.charge({
    account: await newTempoAccount(stack),
    getClient: () => withZeroNonce(clientOf(stack)),
    currencies: [stack.tempoToken],
  });
  return Mppx.create({ methods: [method], polyfill: false }).fetch;
}
