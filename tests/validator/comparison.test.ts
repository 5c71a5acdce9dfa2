import { PublicKey } from '@solana/web3.js';
import { ASSOCIATED_TOKEN_PROGRAM, MEMO_PROGRAM, TOKEN_PROGRAM } from '../../src/dev/chain/addresses.js';
import { startLocalChain } from '../../src/dev/chain/local-chain.js';
import { METHOD_NAMES } from '../../src/dev/chain/rpc/dispatch.js';
import { parseExact } from '../../src/dev/chain/rpc/json.js';
import { LOADER } from '../dev/loader.js';
import { callRpc, resultOf } from '../support/rpc-messages.js';
import { accountCases } from './comparison/account-cases.js';
import type { Case } from './comparison/case.js';
import { clusterCases } from './comparison/cluster-cases.js';
import { historyCases } from './comparison/history-cases.js';
import { normalise } from './comparison/normalise.js';
import { playScene, type Scene } from './comparison/scene.js';
import { sendCases } from './comparison/send-cases.js';
import { LAMPORTS_PER_BYTE, startValidator } from './validator.js';

const CASES = { ...clusterCases, ...accountCases, ...historyCases, ...sendCases };
const [tokenCode] = PublicKey.findProgramAddressSync([new PublicKey(TOKEN_PROGRAM).toBuffer()], LOADER);

// With the same rent and the same builds of the programs, balances, logs and compute units must match exactly.
const chain = await startLocalChain({ port: 0, programPath: null, lamportsPerByte: LAMPORTS_PER_BYTE });
afterAll(() => chain.close());
const validator = await startValidator({
  copied: [TOKEN_PROGRAM, tokenCode.toBase58(), ASSOCIATED_TOKEN_PROGRAM, MEMO_PROGRAM],
});
afterAll(() => validator.stop());

let local: Scene;
let agave: Scene;
beforeAll(async () => {
  const { value } = await resultOf(chain.url, 'getAccountInfo', MEMO_PROGRAM, { encoding: 'base64' });
  const oldProgram = Buffer.from(value.data[0], 'base64');
  [local, agave] = await Promise.all([
    playScene(chain.url, oldProgram),
    playScene(validator.rpcUrl, oldProgram),
  ]);
});

async function ask(scene: Scene, method: string, request: Case) {
  const { params, view = (result) => result } = 'params' in request ? request : { params: request };
  const { result, error } = await callRpc(
    scene.url,
    method,
    Array.isArray(params) ? params : await params(scene),
  );
  return normalise(error ? { error } : { result: view(result) }, scene.names);
}

test('every method of the local chain is compared', () => {
  expect(Object.keys(CASES).sort()).toEqual(METHOD_NAMES.toSorted());
});

describe.each(Object.entries(CASES))('%s', (method, cases) => {
  const outcomes = new Set<string>();

  test.each(Object.entries(cases))('%s', async (_name, request) => {
    const expected = await ask(agave, method, request);
    outcomes.add(Object.keys(expected).join());

    expect(await ask(local, method, request)).toEqual(expected);
  });

  test('both a good and a bad request were compared', () => {
    expect([...outcomes].sort()).toEqual(['error', 'result']);
  });
});

describe('HTTP and JSON-RPC', () => {
  const JSON_TYPE = { 'content-type': 'application/json' };
  const COMPARED_HEADER = /^(access-control-|allow$|accept$|vary$)/;
  const origin = 'https://explorer.example';
  const call = (fields = '"id":1') => `{"jsonrpc":"2.0","method":"getHealth",${fields}}`;
  const post = (body: string, headers = {}) => ({
    method: 'POST',
    headers: { ...JSON_TYPE, ...headers },
    body,
  });
  const preflight = { origin, 'access-control-request-method': 'POST' };

  async function exchange(url: string, { path = '/', ...init }) {
    const response = await fetch(url + path, init);
    const [text, type] = [await response.text(), response.headers.get('content-type')];
    return {
      status: response.status,
      headers: Object.fromEntries([...response.headers].filter(([name]) => COMPARED_HEADER.test(name))),
      body: response.ok && (type?.includes('json') && text ? normalise(parseExact(text), new Map()) : text),
    };
  }

  test.each(
    Object.entries({
      'a preflight': { method: 'OPTIONS', headers: preflight },
      'a preflight with headers': {
        method: 'OPTIONS',
        headers: { ...preflight, 'access-control-request-headers': 'content-type,solana-client' },
      },
      'OPTIONS with no origin': { method: 'OPTIONS' },
      'a call from a page': post(call(), { origin }),
      'a call from a page with no origin': post(call(), { origin: 'null' }),
      'a refusal to a page': { method: 'PUT', headers: { origin } },
      'GET /health': { path: '/health' },
      'GET /': {},
      'a charset': post(call(), { 'content-type': 'Application/JSON; charset=UTF-8' }),
      'another charset': post(call(), { 'content-type': 'application/json; charset=latin1' }),
      'plain text': post(call(), { 'content-type': 'text/plain' }),
      '50 KiB': post(call().padEnd(50 * 1024)),
      'a byte more': post(call().padEnd(50 * 1024 + 1)),
      'no JSON': post('{'),
      'a number': post('7'),
      'a text for an id': post(call('"id":"a"')),
      'the largest id': post(call('"id":18446744073709551615')),
      'null for an id': post(call('"id":null')),
      'a negative id': post(call('"id":-1')),
      'a notification': post(call('"params":[]')),
      'null for parameters': post(call('"id":1,"params":null')),
      'named parameters': post(call('"id":1,"params":{"a":1}')),
      'an unknown field': post(call('"id":1,"colour":"blue"')),
      'no version': post('{"id":1,"method":"getHealth"}'),
      'another version': post('{"jsonrpc":"1.0","id":1,"method":"getHealth"}'),
      'a number for parameters': post(call('"id":1,"params":7')),
      'no method': post('{"jsonrpc":"2.0","id":1}'),
      'an unknown method': post('{"jsonrpc":"2.0","id":1,"method":"getNothing"}'),
      'a batch': post(`[${call()},${call('"params":[]')},${call('"id":2,"params":[1]')}]`),
      'a batch with a number in it': post(`[${call()},7]`),
      'an empty batch': post('[]'),
    }),
  )('%s', async (_name, request) => {
    expect(await exchange(local.url, request)).toEqual(await exchange(agave.url, request));
  });
});
