import type { Authorization, AuthorizationTerms, EvmChain } from '../evm/chain.js';
import { createLogReader } from '../evm/logs.js';
import { reachNode } from '../evm/node.js';
import { commonChain } from '../evm/open.js';
import type { TempoMarket } from '../network.js';
import { CHAINS } from './chains.js';
import { TEMPO } from './definition.js';
import { tagInMemo } from './memo.js';
import { createOutflows } from './outflows.js';
import type { RelayerSettings, TempoRelayer } from './relayer.js';
import { createTempoRelayer } from './relayer.js';
import { signTransfer } from './transaction.js';

/** Tokens, zero and the precompiles, and the contracts that the chain itself has put at addresses such as 0xfeec0…0. */
const KEYLESS = /^0x(20c0{21}|0{36}|.{8}0{32})/i;
/** Such an address passes what it gets on to another, which no list of payees would have named. */
const FORWARDING = /^0x.{8}(fd){10}/i;

export interface TempoSettings extends RelayerSettings {
  rpcUrl: string;
  knownId: number | undefined;
}

export interface TempoChain extends EvmChain {
  readonly market: TempoMarket;
  readonly relayer: TempoRelayer;
  /** One that a seller submits. Our relayer signs for its fee, unless the seller will. */
  authorizeForSeller(secret: Buffer, terms: AuthorizationTerms, isSponsored: boolean): Promise<Authorization>;
}

function payeeProblem(address: string): string | undefined {
  if (KEYLESS.test(address))
    return 'is a token or an address that nobody holds the key of, and money sent to it would be lost';
  return FORWARDING.test(address) ? "is a forwarding address; give its owner's own" : undefined;
}

export async function openTempo(settings: TempoSettings): Promise<TempoChain> {
  const { node, known } = await reachNode(TEMPO, CHAINS, settings);
  const reader = createLogReader(node);
  const relayer = createTempoRelayer(node, settings);
  const { relayerKey } = settings;

  return {
    ...commonChain(TEMPO, known, node, reader),
    ...createOutflows(node, reader),
    market: { chainId: known.chainId, token: known.usdc },
    relayer,
    tagInMemo,
    readPayee: async (address) => ({ problem: payeeProblem(address), canReceive: true }),
    authorize: async (secret, terms) =>
      signTransfer(known, secret, terms, {
        kind: 'keyed',
        maxFeePerGas: await relayer.gasPrice(),
        feePayerKey: relayerKey,
      }),
    authorizeForSeller: async (secret, terms, isSponsored) =>
      signTransfer(known, secret, terms, {
        kind: 'expiring',
        maxFeePerGas: await relayer.gasPrice(),
        feePayerKey: isSponsored ? undefined : relayerKey,
      }),
  };
}
