import { P256, WebAuthnP256 } from 'ox';
import solc from 'solc';
import {
  compactSignatureToHex,
  concat,
  encodeAbiParameters,
  hashTypedData,
  parseAbiParameters,
  parseSignature,
  serializeErc6492Signature,
  signatureToCompactSignature,
  slice,
} from 'viem';
import { mintUsdcAt } from '../../../src/dev/anvil/faucet.js';
import { baseOf, newBaseAccount, randomBaseAddress } from '../../support/base.js';
import { baseX402Fetch } from '../../support/base-sellers.js';
import { newOrg } from '../../support/org.js';
import { shared } from '../../support/shared.js';
import { putOnSale } from '../sales/buyer.js';
import { deploy } from './contracts.js';

const passkey = P256.createKeyPair();

/** Our own wallet, which checks a WebAuthn assertion with the chain's P-256 precompile, and then uses the gas that a check without one takes. */
const PASSKEY_WALLET = `contract Wallet {
  function isValidSignature(bytes32 hash, bytes calldata signature) external view returns (bytes4) {
    (bytes memory authenticator, bytes memory client, bytes32 challenge, uint r, uint s) = abi.decode(signature, (bytes, bytes, bytes32, uint, uint));
    bytes32 signed = sha256(bytes.concat(authenticator, sha256(client)));
    (, bytes memory valid) = address(256).staticcall(abi.encode(signed, r, s, uint(${passkey.publicKey.x}), uint(${passkey.publicKey.y})));
    for (uint until = gasleft() - 400000; gasleft() > until; ) {}
    return valid.length > 0 && challenge == hash ? bytes4(0x1626ba7e) : bytes4(0);
  }
}`;
const settings = { evmVersion: 'cancun', outputSelection: { '*': { '*': ['evm.deployedBytecode.object'] } } };
const { contracts } = JSON.parse(
  solc.compile(
    JSON.stringify({ language: 'Solidity', sources: { wallet: { content: PASSKEY_WALLET } }, settings }),
  ),
);

function signWithPasskey(typedData) {
  const challenge = hashTypedData(typedData);
  const { metadata, payload } = WebAuthnP256.getSignPayload({
    challenge,
    origin: 'https://keys.example',
    rpId: 'keys.example',
  });
  const { r, s } = P256.sign({ payload, privateKey: passkey.privateKey, hash: true });
  return encodeAbiParameters(parseAbiParameters('bytes, string, bytes32, uint, uint'), [
    metadata.authenticatorData,
    metadata.clientDataJSON,
    challenge,
    r,
    s,
  ]);
}

const wrapped = (signature) =>
  serializeErc6492Signature({ address: randomBaseAddress(), data: '0x1234', signature });
const newWallet = () => deploy(shared, contracts.wallet.Wallet.evm.deployedBytecode.object);

/** Buys with the official client, as `address` and with what `signTypedData` makes. */
async function buyAs(address, signTypedData) {
  await mintUsdcAt(shared.baseRpcUrl, address, 10_000n);
  const { url, pay_to } = await putOnSale(await newOrg(shared, 0n), 'products', {
    pay_to: randomBaseAddress(),
    content: 'sunny',
  });
  const answer = await baseX402Fetch({ address, signTypedData })(url);
  return [answer.ok ? await answer.text() : (await answer.json()).code, await baseOf(shared).balance(pay_to)];
}

test.concurrent.each([
  ['as it is', (signature) => signature],
  [
    'in 64 bytes',
    (signature) => compactSignatureToHex(signatureToCompactSignature(parseSignature(signature))),
  ],
  [
    'with a v of 0 or 1',
    (signature) => concat([slice(signature, 0, 64), `0x0${parseSignature(signature).yParity}`]),
  ],
])("a plain key's signature buys %s", async (_form, write) => {
  const account = await newBaseAccount(shared, {});

  expect(await buyAs(account.address, async (data) => write(await account.signTypedData(data)))).toEqual([
    'sunny',
    10_000n,
  ]);
});

test.concurrent.each([
  ['a passkey wallet buys', newWallet, signWithPasskey, ['sunny', 10_000n]],
  [
    'it buys with a wrapped signature',
    newWallet,
    (data) => wrapped(signWithPasskey(data)),
    ['sunny', 10_000n],
  ],
  [
    'one that is not deployed is told so',
    randomBaseAddress,
    (data) => wrapped(signWithPasskey(data)),
    ['wallet_not_deployed', 0n],
  ],
])('%s', async (_name, addressOf, sign, outcome) => {
  expect(await buyAs(await addressOf(), sign)).toEqual(outcome);
});
