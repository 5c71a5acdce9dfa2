// Answers as OpenAI's and Anthropic's APIs do, for a seller to put behind its price. It is our own stand-in for a model.

import { json } from 'node:stream/consumers';

export const WORDS = ['Hello', ' world'];

const data = (value, event = undefined) =>
  `${event ? `event: ${event}\n` : ''}data: ${JSON.stringify(value)}\n\n`;
const typed = (type, rest = {}) => data({ type, ...rest }, type);
const COMPLETION = { id: 'one', created: 1, model: 'small' };
const MESSAGE = {
  id: 'one',
  type: 'message',
  role: 'assistant',
  model: 'small',
  usage: { input_tokens: 1, output_tokens: 2 },
};

const OPENAI = {
  whole: (content) => ({
    ...COMPLETION,
    object: 'chat.completion',
    choices: [{ index: 0, finish_reason: 'stop', message: { role: 'assistant', content } }],
  }),
  start: '',
  word: (content) => data({ ...COMPLETION, choices: [{ index: 0, delta: { role: 'assistant', content } }] }),
  end: `${data({ ...COMPLETION, choices: [{ index: 0, delta: {}, finish_reason: 'stop' }] })}data: [DONE]\n\n`,
};

const ANTHROPIC = {
  whole: (text) => ({ ...MESSAGE, content: [{ type: 'text', text }], stop_reason: 'end_turn' }),
  start:
    typed('message_start', { message: { ...MESSAGE, content: [] } }) +
    typed('content_block_start', { index: 0, content_block: { type: 'text', text: '' } }),
  word: (text) => typed('content_block_delta', { index: 0, delta: { type: 'text_delta', text } }),
  end: typed('content_block_stop', { index: 0 }) + typed('message_stop'),
};

/** A stream goes on after its first word once `mayGoOn` has resolved. */
export async function answerAsModel(request, response, mayGoOn = undefined) {
  const { whole, start, word, end } = request.url.endsWith('/messages') ? ANTHROPIC : OPENAI;
  const { stream } = await json(request);
  if (!stream) return response.json(whole(WORDS.join('')));
  response.type('text/event-stream').write(start + word(WORDS[0]));
  await mayGoOn;
  return response.end(word(WORDS[1]) + end);
}
