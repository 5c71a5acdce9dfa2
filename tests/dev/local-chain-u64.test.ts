import { ComputeBudgetProgram, SystemProgram } from '@solana/web3.js';
import fc from 'fast-check';
import { USDC_MINT } from '../../src/dev/chain/addresses.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { parseExact, stringifyExact } from '../../src/dev/chain/rpc/json.js';
import { startRpcProxy } from '../support/rpc-proxy.js';
import { chainClient, memo, newAddress } from './local-chain-client.js';

const MAX = '18446744073709551615';
const chain = await startLocalChain({ port: 0, programPath: null });
const proxy = await startRpcProxy(chain.url);
const { funded, sign, send } = chainClient(chain.url);
afterAll(() => Promise.all([proxy.close(), chain.close()]));

describe.each([
  ['directly', chain.url],
  ['through the proxy', proxy.url],
])('%s', (_way, url) => {
  async function raw(method: string, params: string, id = '1') {
    const body = `{"jsonrpc":"2.0","id":${id},"method":"${method}","params":${params}}`;
    return (
      await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body })
    ).text();
  }

  test("an account's rent epoch is the largest u64, digit for digit", async () => {
    expect(await raw('getAccountInfo', `["${USDC_MINT}"]`)).toContain(`"rentEpoch":${MAX},`);
  });

  test('a parsed instruction keeps every digit of its amount', async () => {
    const payer = await funded();
    const tooMuch = { fromPubkey: payer.publicKey, toPubkey: newAddress(), lamports: 2n ** 53n + 1n };
    const { result } = await send(await sign(payer, [SystemProgram.transfer(tooMuch)]), {
      skipPreflight: true,
    });

    expect(await raw('getTransaction', `["${result}","jsonParsed"]`)).toContain(
      '"lamports":9007199254740993}',
    );
  });

  test('a fee keeps every digit', async () => {
    const budget = [
      ComputeBudgetProgram.setComputeUnitLimit({ units: 1_000_000 }),
      ComputeBudgetProgram.setComputeUnitPrice({ microLamports: 2n ** 60n + 1n }),
    ];
    const { message } = await sign(await funded(), [...budget, memo('a')]);

    const reply = await raw('getFeeForMessage', `["${Buffer.from(message.serialize()).toString('base64')}"]`);
    expect(reply).toContain(`"value":${2n ** 60n + 5001n}}`);
  });

  test('a request may hold the largest u64, and nothing larger', async () => {
    expect(await raw('getBlockTime', `[${MAX}]`, MAX)).toContain(`for slot ${MAX}"},"id":${MAX}}`);
    expect(await raw('getBlockTime', '[18446744073709551616]')).toContain('"code":-32602');
  });
});

test('digits inside strings stay text, and large numbers stay exact', () => {
  const large = fc.bigInt(2n ** 53n, 2n ** 64n);
  const text = fc
    .tuple(fc.string({ unit: fc.constantFrom('"', '\\', ':', 'é') }), large)
    .map((parts) => parts.join(''));
  const value = fc.array(
    fc.oneof(large, text, fc.maxSafeInteger(), fc.double({ min: 0, max: 1, noNaN: true })),
  );

  fc.assert(fc.property(value, (items) => expect(parseExact(stringifyExact(items))).toEqual(items)));
});
