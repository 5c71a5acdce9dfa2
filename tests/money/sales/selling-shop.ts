import { request as httpRequest } from 'node:http';
import { solana } from '@solana/mpp/client';
import { PublicKey } from '@solana/web3.js';
import { Challenge } from 'mppx';
import { chainOf } from '../../support/chain.js';
import { newOrg } from '../../support/org.js';
import { startReceiver } from '../../support/receiver.js';
import { shared } from '../../support/shared.js';
import { newBuyer, putOnSale } from './buyer.js';

export const chain = chainOf(shared);
export const rpcUrl = shared.rpcUrl;
export const mint = new PublicKey(shared.usdcMint);
export const PRICE = 10_000n;

export async function shop(base = '/v1') {
  const [org, buyer] = await Promise.all([newOrg(shared, 0n), newBuyer(shared)]);
  const upstream = await startReceiver((_request, response) => response.end('sunny'));
  const endpoint = await putOnSale(org, 'endpoints', { upstream_url: upstream.url + base });
  return { org, buyer, upstream, endpoint, earned: () => chain.balance(endpoint.pay_to) };
}

/** Unlike `fetch`, sends the path and the headers as they are written. */
export function rawStatus(path: string, headers = {}) {
  const { hostname, port } = new URL(shared.apiUrl);
  return new Promise((resolve, reject) => {
    httpRequest({ hostname, port, path, headers }, (answer) => resolve(answer.resume().statusCode))
      .on('error', reject)
      .end();
  });
}

export async function challengesAt(url: string) {
  return Challenge.fromResponseList(await fetch(url));
}

export async function mppHeaders(buyer, challenge) {
  return {
    authorization: await solana.charge({ signer: buyer.signer, rpcUrl }).createCredential({ challenge }),
  };
}
