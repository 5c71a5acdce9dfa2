import { PublicKey } from '@solana/web3.js';
import type { EvmMarket } from '../evm.js';
import type { Network } from '../network.js';
import type { Chain } from './chain.js';
import { feeOf } from './cost.js';
import { effectsOf, history } from './history.js';
import { move } from './movement.js';
import { readPayee } from './payee.js';
import { fitsOneTransfer, hasFailed } from './purchase.js';
import { collect, fundsOf, readBuyerTransfer } from './sale/transfer.js';
import { ensureTokenAccount } from './token-account.js';

export function solanaNetwork(chain: Chain, base?: EvmMarket): Network {
  const { cluster, program, feePayer } = chain;
  return {
    market: { cluster, mint: program.usdcMint.toBase58(), feePayer: feePayer.address, base },
    explorerUrl: cluster.explorerUrl,
    readPayee: (address, afresh) => readPayee(chain, address, afresh),
    prepareToReceive: (address, orgId) => ensureTokenAccount(chain, address, orgId),
    balanceOf: (account) => chain.tokenBalance(new PublicKey(account)),
    move: (movement) => move(chain, movement),
    history: (account, since) => history(chain, account, since),
    effectsOf: (signature) => effectsOf(chain, signature),
    canPurchase: (terms) => fitsOneTransfer(chain, terms),
    readBuyerTransfer: (encoded) => readBuyerTransfer(chain, encoded),
    fundsOf: (buyer) => fundsOf(chain, buyer),
    hasFailed: (transfer) => hasFailed(chain, transfer),
    feeOf,
    collect: (transfer, signal) => collect(chain, transfer, signal),
  };
}
