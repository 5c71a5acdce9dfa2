import { startReceiver } from '../../support/receiver.js';
import { NETWORK, newFacilitator, newPayee } from '../../support/sellers.js';

export const PRICE = 250_000n;

/**
 * An x402 seller whose conduct a test decides. It asks for `terms`, which may be changed at any time, and gives
 * each paid request to `onPaid`. `collect` settles a credential through the official facilitator.
 */
export async function startScriptedSeller(chain, changes = {}) {
  const [facilitator, payTo] = await Promise.all([newFacilitator(chain), newPayee(chain)]);
  const terms = {
    scheme: 'exact',
    network: NETWORK,
    amount: String(PRICE),
    asset: chain.usdcMint,
    payTo,
    maxTimeoutSeconds: 60,
    extra: { feePayer: facilitator.feePayer },
    ...changes,
  };
  return scriptedSeller(facilitator, terms);
}

export async function scriptedSeller(facilitator, terms) {
  const { payTo } = terms;
  const credentials = [];

  function ask(response) {
    const challenge = {
      x402Version: 2,
      resource: { url: server.url },
      accepts: [terms, ...seller.otherTerms],
      extensions: seller.extensions,
    };
    response.writeHead(402, { 'payment-required': btoa(JSON.stringify(challenge)) }).end('{}');
  }

  async function collect(credential) {
    return facilitator.settle(credential, credential.accepted);
  }

  async function serve(response, body: string | Buffer = 'content', headers = {}, status = 200) {
    const receipt = await collect(JSON.parse(atob(response.req.headers['payment-signature'])));
    if (!receipt.success) return ask(response);
    response.writeHead(status, { ...headers, 'payment-response': btoa(JSON.stringify(receipt)) }).end(body);
  }

  const server = await startReceiver((request, response) => {
    const credential = request.headers['payment-signature'];
    if (!credential) return seller.onUnpaid(response);
    credentials.push(JSON.parse(atob(credential)));
    return seller.onPaid(response);
  });
  const seller = {
    ...server,
    payTo,
    terms,
    extensions: undefined,
    otherTerms: [],
    credentials,
    ask,
    collect,
    serve,
    onUnpaid: ask,
    onPaid: serve,
  };
  return seller;
}
