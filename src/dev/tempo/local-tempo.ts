// anvil as Tempo's testnet, whose token and fees it has built in.

import { randomBytes } from 'node:crypto';
import { type Hex, toHex } from 'viem';
import { mnemonicToAccount } from 'viem/accounts';
import type { KnownChain } from '../../networks/evm/node.js';
import { CHAINS } from '../../networks/tempo/chains.js';
import { signTransfer } from '../../networks/tempo/transaction.js';
import { type EvmProfile, type LocalEvm, type LocalEvmOptions, startLocalEvm } from '../anvil/local-evm.js';

const CHAIN = CHAINS.find(({ isTestnet }) => isTestnet) as KnownChain;
const GAS_PRICE = 10n ** 11n;
const NEVER = 2n ** 40n;
/** anvil gives its accounts all the test money that there is. Their keys are no secret. */
const MNEMONIC = `${'test '.repeat(11)}junk`;
const keyOf = (addressIndex: number): Buffer =>
  Buffer.from(mnemonicToAccount(MNEMONIC, { addressIndex }).getHdKey().privateKey ?? []);
/** No account may sign for its own fee. */
const [issuerKey, feePayerKey] = [keyOf(0), keyOf(1)];

interface Simulated {
  calls?: Array<{ to: Hex; data?: Hex; input?: Hex }>;
  feePayerSignature?: unknown;
}

/** anvil simulates neither a list of calls nor another's paying the fee, and a seller built on mppx asks for both. */
function forAnvil({ calls: [call] = [], ...rest }: Simulated): object {
  const free = rest.feePayerSignature ? { maxFeePerGas: '0x0', maxPriorityFeePerGas: '0x0' } : {};
  return { ...rest, ...(call && { to: call.to, data: call.data ?? call.input }), ...free };
}

const TEMPO: EvmProfile = {
  folder: 'tempo',
  process: 'anvil-tempo',
  chainId: CHAIN.chainId,
  safeLag: 0,
  flags: { network: 'tempo', hardfork: 'T3', accounts: 2, mnemonic: MNEMONIC },
  usdc: CHAIN.usdc,
  genesis: async () => [],

  async mint(_url, payee, amount) {
    const terms = {
      payee,
      amount,
      nonce: toHex(randomBytes(31), { size: 32 }),
      validAfter: 0n,
      validBefore: NEVER,
    };
    const { signature } = signTransfer(CHAIN, issuerKey, terms, {
      kind: 'keyed',
      maxFeePerGas: GAS_PRICE,
      feePayerKey,
    });
    return { method: 'eth_sendRawTransaction', params: [signature] };
  },

  async front({ method, params: [first, ...others] = [] }, answer) {
    if (method === 'eth_call') return answer({ method, params: [forAnvil(first as Simulated), ...others] });
    if (!method.startsWith('eth_sendRawTransaction'))
      return answer({ method, params: first === undefined ? [] : [first, ...others] });
    // An expiring transaction is judged by the latest block's time.
    await answer({ method: 'eth_getBlockByNumber', params: ['latest', false] });
    const sent = await answer({ method: 'eth_sendRawTransaction', params: [first] });
    if (sent.error || !method.endsWith('Sync')) return sent;
    const mined = await answer({ method: 'eth_getTransactionReceipt', params: [sent.result] });
    return mined.result ? mined : { error: { code: -32_000, message: 'The transaction was dropped' } };
  },
};

export function startLocalTempo(options: LocalEvmOptions): Promise<LocalEvm> {
  return startLocalEvm(TEMPO, options);
}
