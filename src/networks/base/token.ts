// Circle's token: what is signed for it, sent to it and asked of it.

import { type Address, encodeFunctionData, type Hex, parseAbi, toHex } from 'viem';
import { privateKeyToAccount } from 'viem/accounts';
import type { Funds } from '../checkout.js';
import type { EvmMarket } from '../network.js';
import type { Authorization, AuthorizationTerms } from '../evm/chain.js';
import { type EvmNode, refusalIn, unavailable } from '../evm/node.js';

export const TOKEN = parseAbi([
  'function balanceOf(address account) view returns (uint256)',
  'function decimals() view returns (uint8)',
  'function isBlacklisted(address account) view returns (bool)',
  'function authorizationState(address authorizer, bytes32 nonce) view returns (bool)',
  'function transferWithAuthorization(address from, address to, uint256 value, uint256 validAfter, uint256 validBefore, bytes32 nonce, bytes signature)',
  'event Transfer(address indexed from, address indexed to, uint256 value)',
  'event AuthorizationUsed(address indexed authorizer, bytes32 indexed nonce)',
  'event AuthorizationCanceled(address indexed authorizer, bytes32 indexed nonce)',
]);

/** A transfer takes 86,000, and 103,000 to a payee that holds nothing. The rest is for a payer that is a contract. */
export const TRANSFER_GAS = 160_000n;

const MULTICALL = {
  address: '0xcA11bde05977b3631167028862bE2a173976CA11',
  abi: parseAbi(['function getBlockNumber() view returns (uint256)']),
} as const;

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

export async function authorize(
  { domain, chainId, usdc }: EvmMarket,
  secret: Buffer,
  terms: AuthorizationTerms,
): Promise<Authorization> {
  const account = privateKeyToAccount(toHex(secret));
  const { payee, amount, validAfter, validBefore, nonce } = terms;
  const signature = await account.signTypedData({
    domain: { ...domain, chainId, verifyingContract: usdc as Address },
    types: TYPES,
    primaryType: 'TransferWithAuthorization',
    message: {
      from: account.address,
      to: payee as Address,
      value: amount,
      validAfter,
      validBefore,
      nonce: nonce as Hex,
    },
  });
  return { ...terms, payer: account.address, signature };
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
export async function simulate(
  { client, usdc }: EvmNode,
  sender: string,
  authorization: Authorization,
): Promise<string | undefined> {
  try {
    await client.call({
      account: sender as Address,
      to: usdc,
      data: callDataOf(authorization),
      gas: TRANSFER_GAS,
    });
    return undefined;
  } catch (error) {
    const refusal = refusalIn(error);
    if (!refusal || !/revert|out of ?gas/i.test(refusal)) unavailable(error);
    return refusal.replace(/^execution reverted:? ?/i, '').slice(0, 200) || 'it reverts';
  }
}

/** One call reads both, since two could be served by nodes at different heights. */
export async function fundsOf({ client, usdc }: EvmNode, address: string): Promise<Funds> {
  const [amount, block] = await client
    .multicall({
      multicallAddress: MULTICALL.address,
      allowFailure: false,
      contracts: [
        { address: usdc, abi: TOKEN, functionName: 'balanceOf', args: [address as Address] },
        { ...MULTICALL, functionName: 'getBlockNumber' },
      ],
    })
    .catch(unavailable);
  return { amount, slot: Number(block) };
}

export function balanceOf({ client, usdc }: EvmNode, address: string): Promise<bigint> {
  return client
    .readContract({ address: usdc, abi: TOKEN, functionName: 'balanceOf', args: [address as Address] })
    .catch(unavailable);
}
