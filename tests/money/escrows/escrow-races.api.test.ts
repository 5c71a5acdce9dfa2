import { setTimeout as sleep } from 'node:timers/promises';
import { usdc } from '../../../src/contracts/amount.js';
import { chainOf } from '../../support/chain.js';
import { twoAgents } from '../../support/escrow.js';
import { newOrg } from '../../support/org.js';
import { shared } from '../../support/shared.js';

const chain = chainOf(shared);
/** When a request is sent, in milliseconds from the moment that it races. Whichever side wins must be the only one. */
const OFFSETS = [-1500, -400, -150, -50, 0, 100, 400];
const sleepUntil = (time: number) => sleep(Math.max(0, time - Date.now()));

async function expectBooksToMatchChain({ sender, receiver, balances }, received: number, locked = 0) {
  const expected = [100 - received - locked, received].map((amount) => `${amount}.00`);
  expect(await balances()).toEqual(expected);
  expect([await chain.balance(sender.address), await chain.balance(receiver.address)]).toEqual(
    expected.map(usdc),
  );
}

test('a release that races the deadline ends one way in the chain, the API and the events', async () => {
  const agents = await twoAgents(await newOrg(shared));
  const wins = await Promise.all(
    OFFSETS.map(async (offset) => {
      const escrow = await agents.lock({ amount: '1', timeout_seconds: 3 });
      await sleepUntil(Date.parse(escrow.deadline) + offset);
      const answer = await agents.act(escrow, 'release');
      const { status } = await agents.reaches(escrow, 'released', 'refunded');

      const isReleased = status === 'released';
      expect(answer.status).toBe(isReleased ? 200 : 409);
      expect(await chain.entry(escrow.address)).toMatchObject({
        outcome: isReleased ? 'settled' : 'refunded',
      });
      expect(await agents.eventsOf(escrow)).toEqual(['escrow.created', `escrow.${status}`]);
      return isReleased;
    }),
  );
  expect(wins.at(-1)).toBe(false);
  await expectBooksToMatchChain(agents, wins.filter(Boolean).length);
});

test('a dispute that races a release ends one way in the chain, the API and the events', async () => {
  const agents = await twoAgents(await newOrg(shared));
  const wins = await Promise.all(
    Array.from({ length: 6 }, async (_, index) => {
      const escrow = await agents.lock({ amount: '1' });
      const order = index % 2 ? ['release', 'dispute'] : ['dispute', 'release'];
      const answers = await Promise.all(
        order.map((action) => agents.act(escrow, action, action === 'dispute' ? { reason: 'Late' } : {})),
      );

      expect(answers.map(({ status }) => status).sort()).toEqual([200, 409]);
      const isReleased = order[answers.findIndex(({ status }) => status === 200)] === 'release';
      const status = isReleased ? 'released' : 'disputed';
      expect((await agents.read(escrow)).status).toBe(status);
      expect(await chain.entry(escrow.address)).toMatchObject(
        isReleased ? { outcome: 'settled' } : { isDisputed: true },
      );
      expect(await agents.eventsOf(escrow)).toEqual(['escrow.created', `escrow.${status}`]);
      return isReleased;
    }),
  );
  const released = wins.filter(Boolean).length;
  await expectBooksToMatchChain(agents, released, wins.length - released);
});

test('an approval that races its timeout ends one way in the chain, the API and the events', async () => {
  const agents = await twoAgents(await newOrg(shared), {
    approval_threshold: '1',
    approval_timeout_seconds: 2,
  });
  const wins = await Promise.all(
    OFFSETS.map(async (offset) => {
      const { escrow } = await agents.ask({ amount: '1' });
      await sleepUntil(Date.parse(escrow.approval.expires_at) + offset);
      const answer = await agents.act(escrow, 'approve');
      const ended = await agents.reaches(escrow, 'locked', 'blocked');

      const isLocked = ended.status === 'locked';
      expect([answer.status, ended.approval.status]).toEqual(
        isLocked ? [200, 'approved'] : [409, 'timed_out'],
      );
      expect(await chain.entry(ended.address ?? ended.record_address)).toMatchObject(
        isLocked ? { kind: 'escrow' } : { outcome: 'violation' },
      );
      expect(await agents.eventsOf(escrow)).toEqual([
        'approval.requested',
        isLocked ? 'escrow.created' : 'payment.blocked',
      ]);
      return isLocked;
    }),
  );
  await expectBooksToMatchChain(agents, 0, wins.filter(Boolean).length);
});
