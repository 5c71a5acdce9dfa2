import type { Network } from '../network.js';
import { addressColumns, provideEvmAddresses, provideEvmTreasury } from './addresses.js';
import { evmAuditor } from './auditor.js';
import { type Evm, LOW_WEI, WEI_PER_ETH, WEI_PER_GWEI } from './chain.js';
import { evmCheckout } from '../base/checkout.js';
import { checkFinality, scanFinality } from './finality.js';
import { paymentRail, sellerRail, transferRail } from './rails.js';
import { forgottenWallets, reconcileEvm } from './reconcile.js';
import { noticeDepositsOf, readCursor, readLogs } from './watcher.js';

const ADDRESS_SECONDS = 10;
const FINALITY_SECONDS = 1;

export function evmNetwork(evm: Evm): Network {
  const { db, chain, options } = evm;
  const { market, relayer } = chain;
  const pauseSeconds = options.depositPollSeconds;
  const inLamports = (wei: bigint): bigint => (wei * options.lamportsPerGwei) / WEI_PER_GWEI;

  return {
    name: 'base',
    market: { base: market },
    caip2: market.caip2,
    cluster: chain.isTestnet ? 'devnet' : 'mainnet-beta',
    explorerUrl: chain.explorerUrl,
    readPayee: chain.readPayee,

    addressColumns: (tx, wallet) => addressColumns(evm, tx, wallet),
    treasuryOf: (org) => provideEvmTreasury(evm, org),
    balanceOf: chain.balanceOf,
    noticeDeposits: (wallet) => noticeDepositsOf(evm, wallet),

    paymentRails: [paymentRail(evm)],
    sellerRails: [sellerRail(evm)],
    transfers: transferRail(evm),
    checkout: evmCheckout(evm),
    checkFinality: (id) => checkFinality(evm, id),

    async feeFunds() {
      const wei = await relayer.balance();
      const text = `${Number(wei) / WEI_PER_ETH} ETH`;
      return {
        address: relayer.address,
        text,
        isLow: wei < LOW_WEI,
        lamports: inLamports(wei),
        reserveLamports: inLamports(options.gasReserve),
      };
    },
    ping: () => chain.height('latest'),
    jobs: [
      { name: 'base-logs', pauseSeconds, run: (signal) => readLogs(evm, signal) },
      { name: 'base-addresses', pauseSeconds: ADDRESS_SECONDS, run: () => provideEvmAddresses(evm) },
      { name: 'base-relays', pauseSeconds, run: () => relayer.flush() },
      { name: 'base-finality', pauseSeconds: FINALITY_SECONDS, run: (signal) => scanFinality(evm, signal) },
    ],
    unfinished: [],
    gauges: [
      {
        name: 'purser_base_relayer_eth',
        help: 'What the relayer has left for gas.',
        read: async () => Number(await relayer.balance()) / WEI_PER_ETH,
      },
      {
        name: 'purser_base_blocks_behind',
        help: "How far the reading of deposits is behind Base's safe block.",
        read: async () => Math.max(0, (await chain.height('safe')) - (await readCursor(db))),
      },
    ],
    auditor: evmAuditor(evm),
    forgottenWallets: (org, recovery) => forgottenWallets(evm, org, recovery),
    reconcile: (reconciliation) => reconcileEvm(evm, reconciliation),
  };
}
