// Contracts that strangers could deploy, in EVM bytecode.

import { encodeErrorResult, getAddress, parseAbi } from 'viem';
import { baseOf, newBaseAccount } from '../../support/base.js';

const sizeOf = (code: string, digits: number) => (code.length / 2).toString(16).padStart(digits, '0');

/** Sends a transaction from a new account, and returns its hash. */
export async function transact(stack, call: { to?: string; data: string; gas?: bigint }) {
  const { client } = baseOf(stack);
  const account = await newBaseAccount(stack, { wei: 10n ** 18n });
  const fees = { gas: 500_000n, maxFeePerGas: 10n ** 10n, maxPriorityFeePerGas: 0n };
  const signed = await account.signTransaction({ chainId: 84_532, nonce: 0, ...fees, ...call });
  return client.sendRawTransaction({ serializedTransaction: signed });
}

export async function deploy(stack, code: string) {
  const hash = await transact(stack, { data: `0x61${sizeOf(code, 4)}80600c6000396000f3${code}` });
  return getAddress((await baseOf(stack).client.getTransactionReceipt({ hash })).contractAddress);
}

/** An ERC-1271 wallet that takes any signature if `condition` leaves 1 on the stack. */
const walletIf = (condition: string) => `${condition}631626ba7e0260e01b60005260206000f3`;

export const WALLETS = {
  honest: walletIf('6001'),
  /** ORIGIN ISZERO */
  validWithoutSender: walletIf('3215'),
  /** GASPRICE ISZERO */
  validWithoutGasPrice: walletIf('3a15'),
  /** With a gas price it runs into INVALID, which uses all the gas. */
  burnsGasInBlock: walletIf('3a15600657fe5b6001'),
};

export function revertingWith(reason: string) {
  const data = encodeErrorResult({ abi: parseAbi(['error Error(string)']), args: [reason] }).slice(2);
  return `60${sizeOf(data, 2)}80600b6000396000fd${data}`;
}

/** Passes its call on to `target`, and then writes `count` empty logs. */
export function noisyProxyOf(target: string, count: number) {
  const call = `365f5f375f5f365f5f73${target.slice(2)}5af150`;
  return `${call}61${count.toString(16).padStart(4, '0')}5b5f5fa0600190038060245700`;
}
