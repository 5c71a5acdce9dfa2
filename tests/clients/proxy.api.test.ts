// Other parties' clients, given a base URL and a key and otherwise as they ship, buy from the official sellers.

import { execFile, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { createOpenAI } from '@ai-sdk/openai';
import Anthropic from '@anthropic-ai/sdk';
import { ChatOpenAI } from '@langchain/openai';
import { generateText, streamText } from 'ai';
import OpenAI from 'openai';
import { Purser } from '../../clients/typescript/src/client.js';
import { newCaller, throughProxy, untilCallerIsGone } from '../money/proxy/caller.js';
import { ASYNC } from '../support/api.js';
import { startBaseMppSeller, startBaseX402Seller } from '../support/base-sellers.js';
import { answerAsModel, WORDS } from '../support/model.js';
import { shared } from '../support/shared.js';
import { eventually, latch } from '../support/wait.js';

const ASKED = { model: 'small', messages: [{ role: 'user', content: 'Hi' }] };
const REPLY = WORDS.join('');

async function* mapped(stream, textOf) {
  for await (const part of await stream) yield textOf(part) ?? '';
}

function openAi(options) {
  const { completions } = new OpenAI(options).chat;
  return {
    ask: async () => (await completions.create(ASKED)).choices[0].message.content,
    stream: () =>
      mapped(completions.create({ ...ASKED, stream: true }), ({ choices }) => choices[0].delta.content),
  };
}

/** `timeout` is the one setting that a test may change, since the defaults are many minutes. */
const CLIENTS = {
  OpenAI: (url, apiKey, timeout) => openAi({ baseURL: `${url}/v1`, apiKey, timeout }),
  Anthropic(baseURL, apiKey, timeout) {
    const { messages } = new Anthropic({ baseURL, apiKey, timeout });
    const asked = { ...ASKED, max_tokens: 10 };
    return {
      ask: async () => (await messages.create(asked)).content[0].text,
      stream: () => mapped(messages.create({ ...asked, stream: true }), ({ delta }) => delta?.text),
    };
  },
  'the Vercel AI SDK'(url, apiKey, timeout) {
    const asked = {
      model: createOpenAI({ baseURL: `${url}/v1`, apiKey }).chat('small'),
      prompt: 'Hi',
      timeout,
    };
    return { ask: async () => (await generateText(asked)).text, stream: () => streamText(asked).textStream };
  },
  LangChain(url, apiKey, timeout) {
    const chat = new ChatOpenAI({ model: 'small', apiKey, timeout, configuration: { baseURL: `${url}/v1` } });
    return {
      ask: async () => (await chat.invoke('Hi')).content,
      stream: () => mapped(chat.stream('Hi'), ({ content }) => content),
    };
  },
};

const sellers = [];
afterAll(() => Promise.all(sellers.map((seller) => seller.close())));

/** mppx's seller collects before `handle` runs, and x402's after it has succeeded. */
async function setUp(handle, { policy = undefined, startSeller = startBaseMppSeller } = {}) {
  const [agent, seller] = await Promise.all([newCaller(shared, { policy }), startSeller(shared, { handle })]);
  sellers.push(seller);
  return { agent, seller, url: throughProxy(shared.apiUrl, seller.url) };
}

const asModel = (request, response) => answerAsModel(request, response);
const overloaded = (_request, response) => response.status(503).json({ error: { message: 'Overloaded' } });

describe.each(Object.entries(CLIENTS))('%s', (_, clientOf) => {
  test.concurrent('reads the first word before the second is written', async () => {
    const read = latch();
    const { agent, url } = await setUp((request, response) => answerAsModel(request, response, read.opened));

    let text = '';
    for await (const word of clientOf(url, agent.key).stream()) {
      text += word;
      if (text) read.open();
    }

    expect(text).toBe(REPLY);
    await agent.expectOutcomes('delivered');
  });

  test.concurrent("shows a policy's refusal, and does not retry it", async () => {
    const { agent, url } = await setUp(asModel, { policy: { per_payment_limit: '0.001' } });

    await expect(clientOf(url, agent.key).ask()).rejects.toThrow(/limit of 0\.001/);

    expect(await agent.payments()).toMatchObject([{ status: 'blocked' }]);
  });

  test.concurrent('pays once if the seller collects and answers 503', async () => {
    const { agent, seller, url } = await setUp(overloaded);

    await expect(clientOf(url, agent.key).ask()).rejects.toThrow(/Overloaded|paid for already/);

    await agent.expectOutcomes('paid_no_content');
    expect(seller.served).toHaveLength(1);
  });

  test.concurrent('pays once, and gets its answer, if the seller fails once without collecting', async () => {
    const handlers = [overloaded, asModel];
    const { agent, url } = await setUp((...call) => handlers.shift()(...call), {
      startSeller: startBaseX402Seller,
    });

    expect(await clientOf(url, agent.key).ask()).toBe(REPLY);

    await agent.expectOutcomes('delivered');
  });

  test.concurrent('pays once, and gets its answer, if it times out and asks again', async () => {
    const timedOut = latch();
    const { agent, seller, url } = await setUp((...call) => timedOut.opened.then(() => asModel(...call)));
    eventually(() => seller.served.length)
      .then(async () => untilCallerIsGone(shared, (await agent.payments())[0]))
      .finally(timedOut.open);
    const impatient = clientOf(url, agent.key, 5000);

    // Not every client retries a timeout by itself.
    let reply: string | undefined;
    while (!reply)
      reply = await impatient.ask().catch(({ message }) => expect(message).toMatch(/timed? ?out|abort/i));

    expect(reply).toBe(REPLY);
    await agent.expectOutcomes('delivered');
  });

  test.concurrent('is told of an approval that it waits for, and pays once under it', async () => {
    const { agent, url } = await setUp(asModel, { policy: { approval_threshold: '0.01' } });
    const client = clientOf(url, agent.key);

    await expect(client.ask()).rejects.toThrow('waits for approval');
    await agent.org.send('POST', `/v1/payments/${(await agent.waiting()).id}/approve`, {}, ASYNC);

    expect(await client.ask()).toBe(REPLY);
    await agent.expectOutcomes('delivered');
  });
});

test('curl -N prints the first word before the second is written', async () => {
  const read = latch();
  const { agent, url } = await setUp((request, response) => answerAsModel(request, response, read.opened));
  const flags = [
    '-sN',
    '--noproxy',
    '*',
    '-H',
    `Authorization: Bearer ${agent.key}`,
    '--json',
    '{"stream":true}',
  ];

  let printed = '';
  for await (const chunk of spawn('curl', [...flags, `${url}/v1/chat/completions`]).stdout) {
    printed += chunk;
    read.open();
  }

  expect(printed).toMatch(/Hello.* world.*\[DONE\]/s);
  await agent.expectOutcomes('delivered');
});

test.each([false, true])("the SDK's fetch never pays for a marked retry (stream: %s)", async (stream) => {
  const { agent, seller } = await setUp(overloaded);
  const purser = new Purser({ baseUrl: shared.apiUrl, apiKey: agent.key });
  const fetch = (url, init) => purser.fetch(url, init, { stream, memo: '東京' });

  await expect(
    openAi({ baseURL: `${seller.url}/v1`, apiKey: "the seller's", fetch }).ask(),
  ).rejects.toThrow();

  expect(await agent.expectOutcomes('paid_no_content')).toMatchObject([{ memo: '東京' }]);
});

test("the manual's lines run as pasted", async () => {
  const { agent, seller } = await setUp(asModel);
  const page = readFileSync('docs/reference/proxy.md', 'utf8').replaceAll(
    'https/llm.example.com',
    seller.url.replace('://', '/'),
  );
  const blocks = [...page.split('\n## ')[1].matchAll(/```(js|sh)\n(.*?)```/gs)];
  const env = { PATH: process.env.PATH, PURSER_URL: shared.apiUrl, PURSER_API_KEY: agent.key };

  for (const [, language, code] of blocks) {
    const [program, ...flags] =
      language === 'js' ? [process.execPath, '--input-type=module', '-e'] : ['bash', '-c'];
    expect((await promisify(execFile)(program, [...flags, code], { env })).stdout).toMatch(/Hello.* world/s);
  }

  await agent.expectOutcomes(...Array(5).fill('delivered'));
}, 240_000);
