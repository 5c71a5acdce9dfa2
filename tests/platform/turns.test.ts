import { setImmediate } from 'node:timers/promises';
import { createTurns } from '../../src/platform/turns.js';

/** Asks for a place for each "owner member", and returns the order in which they get the only one. */
async function orderOf(asked: string[]) {
  const turns = createTurns({ inAll: 1, forOwner: 1 });
  const release = await turns.take('first');
  const served = [];
  const all = asked.map(async (name) => {
    const [owner, member] = name.split(' ');
    const leave = await turns.take(owner, member);
    served.push(name);
    leave();
  });
  release();
  await Promise.all(all);
  return served;
}

test('owners take turns, and so do the members of one owner', async () => {
  expect(await orderOf(['a x 1', 'a x 2', 'a x 3', 'a y 1', 'b x 1', 'b x 2'])).toEqual([
    'a x 1',
    'b x 1',
    'a y 1',
    'b x 2',
    'a x 2',
    'a x 3',
  ]);
});

test('an owner at its own limit leaves the other places to others, and a place is freed only once', async () => {
  const turns = createTurns({ inAll: 2, forOwner: 1 });
  const leave = await turns.take('a');
  const served = [];
  for (const owner of ['a', 'a', 'b']) void turns.take(owner).then(() => served.push(owner));
  await setImmediate();
  expect(served).toEqual(['b']);

  leave();
  leave();
  await setImmediate();
  expect(served).toEqual(['b', 'a']);
});
