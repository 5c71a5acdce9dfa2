import { evmNetwork } from '../evm/network.js';
import type { Network } from '../network.js';
import type { Base } from './chain.js';
import { baseCheckout } from './checkout.js';
import { authorizationRail } from './exact.js';
import { uptoRail } from './upto/rail.js';

export function baseNetwork(base: Base): Network {
  const { chain, options } = base;
  const common = evmNetwork(base);
  return {
    ...common,
    market: { base: chain.market },
    sellerRails: [authorizationRail(base), uptoRail(base)],
    checkout: baseCheckout(base),
    jobs: [
      ...common.jobs,
      { name: 'base-relays', pauseSeconds: options.depositPollSeconds, run: chain.relayer.flush },
    ],
  };
}
