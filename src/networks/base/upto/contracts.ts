// Permit2, and x402's proxy in front of it, which lets one facilitator take up to a ceiling for one payee.

import {
  type Address,
  decodeFunctionData,
  encodeFunctionData,
  erc20Abi,
  type Hex,
  isAddressEqual,
  type MessageDefinition,
  maxUint256,
  parseAbi,
  stringify,
  toHex,
} from 'viem';
import { signTypedData } from 'viem/accounts';
import type { Authorization, AuthorizationTerms } from '../../evm/chain.js';
import type { EvmNode } from '../../evm/node.js';
import type { BaseChain, TokenCall } from '../chain.js';

export const PERMIT2 = '0x000000000022D473030F116dDEE9F6B43aC78BA3';
export const UPTO_PROXY = '0x4020A4f3b7b90ccA423B9fabCc0CE57C6C240002';
/** USDC lowers even an unlimited allowance with each use. */
const PLENTY = 2n ** 128n;

const ABI = parseAbi([
  'function nonceBitmap(address owner, uint256 word) view returns (uint256)',
  'struct Permitted { address token; uint256 amount; }',
  'struct Ceiling { Permitted permitted; uint256 nonce; uint256 deadline; }',
  'struct Witness { address to; address facilitator; uint256 validAfter; }',
  'function settle(Ceiling permit, uint256 amount, address owner, Witness witness, bytes signature)',
  'function nonces(address owner) view returns (uint256)',
  'function permit(address owner, address spender, uint256 value, uint256 deadline, bytes signature)',
]);

const TYPES = {
  PermitWitnessTransferFrom: [
    { name: 'permitted', type: 'TokenPermissions' },
    { name: 'spender', type: 'address' },
    { name: 'nonce', type: 'uint256' },
    { name: 'deadline', type: 'uint256' },
    { name: 'witness', type: 'Witness' },
  ],
  TokenPermissions: [
    { name: 'token', type: 'address' },
    { name: 'amount', type: 'uint256' },
  ],
  Witness: [
    { name: 'to', type: 'address' },
    { name: 'facilitator', type: 'address' },
    { name: 'validAfter', type: 'uint256' },
  ],
  Permit: [
    { name: 'owner', type: 'address' },
    { name: 'spender', type: 'address' },
    { name: 'value', type: 'uint256' },
    { name: 'nonce', type: 'uint256' },
    { name: 'deadline', type: 'uint256' },
  ],
} as const;

type Message = MessageDefinition<typeof TYPES, 'PermitWitnessTransferFrom'>['message'];

function messageOf({ node }: BaseChain, terms: AuthorizationTerms, facilitator: string): Message {
  return {
    permitted: { token: node.usdc, amount: terms.amount },
    spender: UPTO_PROXY,
    nonce: BigInt(terms.nonce),
    // Permit2 still takes it in the second of its deadline.
    deadline: terms.validBefore - 1n,
    witness: {
      to: terms.payee as Address,
      facilitator: facilitator as Address,
      validAfter: terms.validAfter,
    },
  };
}

export async function authorizeCeiling(
  chain: BaseChain,
  secret: Buffer,
  terms: AuthorizationTerms,
  facilitator: string,
): Promise<Authorization> {
  const signature = await signTypedData({
    privateKey: toHex(secret),
    domain: { name: 'Permit2', chainId: chain.chainId, verifyingContract: PERMIT2 },
    types: TYPES,
    primaryType: 'PermitWitnessTransferFrom',
    message: messageOf(chain, terms, facilitator),
  });
  return { ...terms, payer: chain.addressOf(secret), signature, isCeiling: true };
}

/** As x402 writes it, with numbers as text. */
export function ceilingPayload(chain: BaseChain, signed: Authorization, facilitator: string): object {
  const permit2Authorization = { from: signed.payer, ...messageOf(chain, signed, facilitator) };
  return JSON.parse(stringify({ signature: signed.signature, permit2Authorization }));
}

export async function isNonceUsed(
  { client, unavailable }: EvmNode,
  { payer, nonce }: Pick<Authorization, 'payer' | 'nonce'>,
  blockNumber: bigint,
): Promise<boolean> {
  const args = [payer as Address, BigInt(nonce) >> 8n] as const;
  const word = await client
    .readContract({ address: PERMIT2, abi: ABI, functionName: 'nonceBitmap', args, blockNumber })
    .catch(unavailable);
  return ((word >> (BigInt(nonce) & 0xffn)) & 1n) === 1n;
}

/** The nonce that a transaction has used, if it is one plain call of the proxy. Any other input can say anything. */
export function nonceSettledBy({ to, input }: { to: Address | null; input: Hex }): string | undefined {
  try {
    const call =
      to && isAddressEqual(to, UPTO_PROXY) ? decodeFunctionData({ abi: ABI, data: input }) : undefined;
    return call?.functionName === 'settle' ? toHex(call.args[0].nonce, { size: 32 }) : undefined;
  } catch {
    return undefined;
  }
}

export async function hasAllowance({ client, usdc, unavailable }: EvmNode, owner: string): Promise<boolean> {
  const args = [owner as Address, PERMIT2] as const;
  return (
    (await client
      .readContract({ address: usdc, abi: erc20Abi, functionName: 'allowance', args })
      .catch(unavailable)) >= PLENTY
  );
}

/** Lets Permit2 move the key's USDC. It moves none without a further signature of that key. */
export async function permitCall(chain: BaseChain, secret: Buffer, expiresAt: bigint): Promise<TokenCall> {
  const { client, usdc, unavailable } = chain.node;
  const owner = chain.addressOf(secret) as Address;
  const nonce = await client
    .readContract({ address: usdc, abi: ABI, functionName: 'nonces', args: [owner] })
    .catch(unavailable);
  const signature = await signTypedData({
    privateKey: toHex(secret),
    domain: { ...chain.market.domain, chainId: chain.chainId, verifyingContract: usdc },
    types: TYPES,
    primaryType: 'Permit',
    message: { owner, spender: PERMIT2, value: maxUint256, nonce, deadline: expiresAt },
  });
  const args = [owner, PERMIT2, maxUint256, expiresAt, signature] as const;
  return { data: encodeFunctionData({ abi: ABI, functionName: 'permit', args }), expiresAt };
}
