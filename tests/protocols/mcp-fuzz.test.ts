import fc from 'fast-check';
import { toolAnswerIn, toolCallIn, toolRefusal, withPayment } from '../../src/protocols/mcp.js';
import { readOffers } from '../../src/protocols/protocols.js';
import { damaged } from '../support/damaged.js';
import { encode, reply } from '../support/wire.js';

const RUNS = { seed: 32_042, numRuns: 1000 };
const REQUEST = {
  jsonrpc: '2.0',
  id: 1,
  method: 'tools/call',
  params: { name: 't', arguments: { a: 1 }, _meta: { progressToken: 2 } },
};
const X402 = { x402Version: 2, accepts: [{ scheme: 'exact', network: 'eip155:1', amount: '1' }] };
const MPP = { id: 'c', realm: 'r', method: 'evm', intent: 'charge', request: { amount: '1' } };
const RESPONSES = [
  { id: 1, result: { isError: true, structuredContent: X402 } },
  { id: 1, result: { isError: true, content: [{ text: JSON.stringify(X402) }] } },
  { id: 1, error: { code: -32_042, data: { challenges: [MPP] } } },
  {
    id: 1,
    result: {
      _meta: {
        'x402/payment-response': { transaction: '0x1' },
        'org.paymentauth/receipt': { reference: '0x1' },
      },
    },
  },
];

test('a damaged call is passed on unread, or gains its payment and nothing else', async () => {
  const seen = new Set();
  const property = fc.asyncProperty(damaged(REQUEST), async (request) => {
    const text = JSON.stringify(request) ?? '';
    const call = toolCallIn(text);
    seen.add(Boolean(call));
    if (!call) return;
    const sent = JSON.parse(text);
    const _meta = { ...sent.params._meta, 'x402/payment': { paid: true } };

    const paid = await withPayment(call, { 'payment-signature': encode({ paid: true }) });

    expect(JSON.parse(paid)).toEqual({ ...sent, params: { ...sent.params, _meta } });
    expect(call.name).toMatch(/^[^\p{Cc}\p{Cs}]{0,200}$/u);
    expect(JSON.parse(toolRefusal(call, 'No')).id).toBe(sent.id);
  });
  await fc.assert(property, RUNS);
  expect(seen.size).toBe(2);
});

test("a damaged response is another call's, content, a failure, or a challenge that can be read", async () => {
  const call = toolCallIn(JSON.stringify(REQUEST));
  const statuses = new Set();
  const property = fc.asyncProperty(fc.oneof(...RESPONSES.map(damaged)), async (response) => {
    const answer = await toolAnswerIn(JSON.stringify(response) ?? '', call);
    statuses.add(answer?.status);
    if (answer?.status !== 402) return;
    for (const { summary, problem } of await readOffers(reply(answer.headers), {}))
      expect(`${summary}: ${problem}`).toMatch(/^[ -~]{15,700}$/);
  });
  await fc.assert(property, RUNS);
  expect(statuses).toEqual(new Set([undefined, 200, 402, 500]));
});
