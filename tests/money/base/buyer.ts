import { randomBytes } from 'node:crypto';
import { toHex } from 'viem';
import { base64Json, offersAt } from '../sales/buyer.js';

const FIELDS = 'from:address to:address value:uint256 validAfter:uint256 validBefore:uint256 nonce:bytes32';
const TYPES = {
  TransferWithAuthorization: FIELDS.split(' ').map((field) => ({
    name: field.split(':')[0],
    type: field.split(':')[1],
  })),
};

/** An x402 credential for the offer at `url`, with any of its parts replaced. */
export async function headersFor(account, url: string, { domain = {}, init = {}, ...changes } = {}) {
  const accepted = (await offersAt(url, init)).find(({ network }) => network.startsWith('eip155:'));
  const validBefore = String(Math.floor(Date.now() / 1000) + 300);
  const terms = {
    from: account.address,
    to: accepted.payTo,
    value: accepted.amount,
    validAfter: '0',
    validBefore,
  };
  const authorization = { ...terms, nonce: toHex(randomBytes(32)), ...changes };
  const signature = await account.signTypedData({
    domain: { ...accepted.extra, chainId: 84_532, verifyingContract: accepted.asset, ...domain },
    types: TYPES,
    primaryType: 'TransferWithAuthorization',
    message: authorization,
  });
  return {
    'payment-signature': base64Json({ x402Version: 2, accepted, payload: { authorization, signature } }),
  };
}
