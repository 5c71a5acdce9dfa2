import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { toolCallIn } from '../../../src/protocols/mcp.js';
import { readToolReply } from '../../support/product/money.js';

const call = toolCallIn('{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"t"}}');
const BEFORE = [
  ': ping',
  'id: 1\ndata: ',
  'data: {"jsonrpc":"2.0","method":"notifications/message","params":{"data":"é"}}',
  'data: {"jsonrpc":"2.0","id":1,"method":"elicitation/create"}',
  'data: {"jsonrpc":"2.0","id":2,"result":{}}',
];
const RESPONSE =
  'event: message\ndata: {"jsonrpc":"2.0","id":1,\ndata:"result":{"isError":true,"structuredContent":{"x402Version":2,"accepts":[]}}}';

test('a challenge is found, and no byte is lost, however a stream is cut and its lines end', async () => {
  const cases = [
    fc.array(fc.constantFrom(...BEFORE)),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.integer({ min: 1, max: 200 }),
  ] as const;
  await fc.assert(
    fc.asyncProperty(...cases, async (before, lineEnd, size) => {
      const bytes = Buffer.from([...before, RESPONSE, ''].join('\n\n').replaceAll('\n', lineEnd));
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
        bytes.subarray(index * size, (index + 1) * size),
      );
      const passed = [];
      const reply = {
        status: 200,
        headers: { 'content-type': 'text/event-stream' },
        body: Readable.from(chunks),
      };

      const { answer, rest } = await readToolReply(call, reply, async (events) => void passed.push(events));

      expect([answer.status, passed.length]).toEqual([
        402,
        before.filter((event) => !event.startsWith('id')).length,
      ]);
      expect(Buffer.concat([...passed, await buffer(rest)])).toEqual(bytes);
    }),
    { seed: 30 },
  );
});
