import type { FeeFunds, Network } from '../network.js';
import {
  addressColumns,
  elsewhereProblem,
  provideEvmAddresses,
  provideEvmTreasury,
  walletKey,
} from './addresses.js';
import { evmAuditor } from './auditor.js';
import type { Evm, EvmChain } from './chain.js';
import { checkFinality, scanFinality } from './finality.js';
import { paymentRail, transferRail } from './rails.js';
import { forgottenWallets, reconcileEvm } from './reconcile.js';
import { mayHideForgotten } from './restores.js';
import { noticeDepositsOf, readCursor, readLogs } from './watcher.js';

const ADDRESS_SECONDS = 10;
const FINALITY_SECONDS = 1;

function inWholeUnits({ definition }: EvmChain, amount: bigint): number {
  return Number(amount) / 10 ** definition.feeAsset.decimals;
}

export async function feeFundsOf(chain: EvmChain): Promise<FeeFunds & { isEmpty: boolean }> {
  const { address, balance, low, reserve, inLamports } = chain.relayer;
  const amount = await balance();
  return {
    address,
    text: `${inWholeUnits(chain, amount)} ${chain.definition.feeAsset.name}`,
    isLow: amount < low,
    isEmpty: amount === 0n,
    lamports: inLamports(amount),
    reserveLamports: inLamports(reserve),
  };
}

/** All of a network but how it deals with sellers and buyers. */
export function evmNetwork(evm: Evm): Omit<Network, 'market' | 'sellerRails'> {
  const { chain, options } = evm;
  const { name, title, feeAsset } = chain.definition;

  return {
    name,
    caip2: `eip155:${chain.chainId}`,
    cluster: chain.isTestnet ? 'devnet' : 'mainnet-beta',
    explorerUrl: chain.explorerUrl,
    async readPayee(address, afresh) {
      const [payee, problem] = await Promise.all([
        chain.readPayee(address, afresh),
        elsewhereProblem(evm, address),
      ]);
      return problem ? { ...payee, problem } : payee;
    },

    addressColumns: (tx, wallet) => addressColumns(evm, tx, wallet),
    treasuryOf: (org) => provideEvmTreasury(evm, org),
    balanceOf: chain.balanceOf,
    noticeDeposits: (wallet) => noticeDepositsOf(evm, wallet),
    async signText(wallet, textFor) {
      const secret = await walletKey(evm, wallet);
      const address = chain.addressOf(secret);
      return { address, signature: await chain.signText(secret, textFor(address)) };
    },

    paymentRails: [paymentRail(evm)],
    transfers: transferRail(evm),
    mayHideForgotten: (_wallet, terms) => mayHideForgotten(evm, terms),
    checkFinality: (id) => checkFinality(evm, id),

    feeFunds: () => feeFundsOf(chain),
    ping: () => chain.height('latest'),
    jobs: [
      {
        name: `${name}-logs`,
        pauseSeconds: options.depositPollSeconds,
        run: (signal) => readLogs(evm, signal),
      },
      { name: `${name}-addresses`, pauseSeconds: ADDRESS_SECONDS, run: () => provideEvmAddresses(evm) },
      {
        name: `${name}-finality`,
        pauseSeconds: FINALITY_SECONDS,
        run: (signal) => scanFinality(evm, signal),
      },
    ],
    unfinished: [],
    gauges: [
      {
        name: `purser_${name}_relayer_${feeAsset.name.toLowerCase()}`,
        help: 'What the relayer has left for gas.',
        read: async () => inWholeUnits(chain, await chain.relayer.balance()),
      },
      {
        name: `purser_${name}_blocks_behind`,
        help: `How far the reading of deposits is behind ${title}'s safe block.`,
        read: async () => Math.max(0, (await chain.height('safe')) - (await readCursor(evm))),
      },
    ],
    auditor: evmAuditor(evm),
    forgottenWallets: (org, recovery) => forgottenWallets(evm, org, recovery),
    reconcile: (reconciliation) => reconcileEvm(evm, reconciliation),
  };
}
