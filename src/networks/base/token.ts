// Circle's token: what is signed for it, sent to it and asked of it.

import {
  type Address,
  encodeFunctionData,
  getAbiItem,
  type Hex,
  type Log,
  parseAbi,
  parseEventLogs,
  size,
  type TypedDataDefinition,
  toEventSelector,
  toFunctionSelector,
  toHex,
} from 'viem';
import { privateKeyToAccount } from 'viem/accounts';
import type { Authorization, AuthorizationTerms, TransferLog } from '../evm/chain.js';
import { transfersIn } from '../evm/logs.js';
import { type EvmNode, revertOf, unavailableOn } from '../evm/node.js';
import type { EvmMarket } from '../network.js';
import { BASE } from './definition.js';

export const TOKEN = parseAbi([
  'function decimals() view returns (uint8)',
  'function isBlacklisted(address account) view returns (bool)',
  'function authorizationState(address authorizer, bytes32 nonce) view returns (bool)',
  'function transferWithAuthorization(address from, address to, uint256 value, uint256 validAfter, uint256 validBefore, bytes32 nonce, bytes signature)',

  'event AuthorizationUsed(address indexed authorizer, bytes32 indexed nonce)',
  'event AuthorizationCanceled(address indexed authorizer, bytes32 indexed nonce)',
]);

/** A transfer takes 86,000, and 103,000 to a payee that holds nothing. The rest is for a payer that is a contract. */
export const TRANSFER_GAS = 160_000n;
/** A passkey that a wallet checks without the precompile takes about 400,000 more. */
const SMART_WALLET_GAS = 750_000n;
/** Of a call of `transferWithAuthorization` with a signature that is about as long as a key's. */
const KEY_CALL_BYTES = 356;

/** The most that a call of the token may use. Only what it does use is paid for. */
export function gasFor(data: Hex): bigint {
  const isTransfer = data.startsWith(
    toFunctionSelector(getAbiItem({ abi: TOKEN, name: 'transferWithAuthorization' })),
  );
  return isTransfer && size(data) !== KEY_CALL_BYTES ? SMART_WALLET_GAS : TRANSFER_GAS;
}

export const unavailable: EvmNode['unavailable'] = unavailableOn(BASE);

export function topicOf(name: 'AuthorizationUsed' | 'AuthorizationCanceled'): Hex {
  return toEventSelector(getAbiItem({ abi: TOKEN, name }));
}

/** The token writes an authorization's event right before its transfer's. The logs must be the token's own. */
export function authorizedTransfers(logs: Log[]): TransferLog[] {
  const uses = parseEventLogs({ abi: TOKEN, eventName: 'AuthorizationUsed', logs });
  const nonces = new Map(
    uses.map(({ transactionHash, logIndex, args }) => [
      `${transactionHash} ${logIndex + 1} ${args.authorizer}`,
      args.nonce,
    ]),
  );
  return transfersIn(logs).map((log) => ({
    ...log,
    nonce: nonces.get(`${log.signature} ${log.logIndex} ${log.payer}`),
  }));
}

const TYPES = {
  TransferWithAuthorization: [
    { name: 'from', type: 'address' },
    { name: 'to', type: 'address' },
    { name: 'value', type: 'uint256' },
    { name: 'validAfter', type: 'uint256' },
    { name: 'validBefore', type: 'uint256' },
    { name: 'nonce', type: 'bytes32' },
  ],
} as const;

export function typedDataOf(
  { domain, chainId, usdc }: EvmMarket,
  { payer, payee, amount, validAfter, validBefore, nonce }: Omit<Authorization, 'signature'>,
): TypedDataDefinition<typeof TYPES, 'TransferWithAuthorization'> {
  return {
    domain: { ...domain, chainId, verifyingContract: usdc as Address },
    types: TYPES,
    primaryType: 'TransferWithAuthorization',
    message: {
      from: payer as Address,
      to: payee as Address,
      value: amount,
      validAfter,
      validBefore,
      nonce: nonce as Hex,
    },
  };
}

export async function authorize(
  market: EvmMarket,
  secret: Buffer,
  terms: AuthorizationTerms,
): Promise<Authorization> {
  const account = privateKeyToAccount(toHex(secret));
  const unsigned = { ...terms, payer: account.address };
  return { ...unsigned, signature: await account.signTypedData(typedDataOf(market, unsigned)) };
}

export function callDataOf({
  payer,
  payee,
  amount,
  validAfter,
  validBefore,
  nonce,
  signature,
}: Authorization): Hex {
  return encodeFunctionData({
    abi: TOKEN,
    functionName: 'transferWithAuthorization',
    args: [
      payer as Address,
      payee as Address,
      amount,
      validAfter,
      validBefore,
      nonce as Hex,
      signature as Hex,
    ],
  });
}

/** A payer that is a contract can see who sends the transaction. */
export function simulate(node: EvmNode, sender: string, data: Hex): Promise<string | undefined> {
  return revertOf(node, { account: sender as Address, to: node.usdc, data, gas: gasFor(data) });
}
