import { buildLargeAnswer } from '../../src/platform/http/large-answer.js';

const callOf = (keyId) => ({ caller: { keyId }, response: { closed: false } });

/** Takes both turns until `release` is called. */
function occupy() {
  let release: () => void;
  const promise = new Promise<void>((resolve) => {
    release = resolve;
  });
  for (const keyId of ['first', 'second']) void buildLargeAnswer(callOf(keyId), () => promise);
  return release;
}

test('a key waits for 1,000 answers and is refused more, while another key is not', async () => {
  const ask = (keyId) => buildLargeAnswer(callOf(keyId), async () => keyId);
  const release = occupy();
  const waiting = Array.from({ length: 1000 }, () => ask('busy'));
  const other = ask('other');

  await expect(ask('busy')).rejects.toMatchObject({ status: 429, code: 'too_many_requests' });
  release();

  expect(await Promise.all(waiting)).toEqual(Array(1000).fill('busy'));
  expect([await other, await ask('busy')]).toEqual(['other', 'busy']);
});

test('nothing is built for a client that left while it waited', async () => {
  const built = [];
  const release = occupy();
  const calls = ['left', 'stayed'].map(callOf);
  const answers = calls.map((call) => buildLargeAnswer(call, async () => built.push(call.caller.keyId)));

  calls[0].response.closed = true;
  release();
  await Promise.allSettled(answers);

  expect(built).toEqual(['stayed']);
});
