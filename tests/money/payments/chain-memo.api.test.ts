import { PublicKey } from '@solana/web3.js';
import { randomAddress } from '../../support/api.js';
import { randomBaseAddress } from '../../support/base.js';
import { labelIn, MEMO_PROGRAM_ID } from '../../support/product/networks.js';
import { shared } from '../../support/shared.js';
import { newCompact } from '../ledger/compact.js';

const agent = await newCompact(shared);
const withdraw = (fields) =>
  agent.org.send('POST', `/v1/wallets/${agent.wallet.id}/withdraw`, { amount: '1', ...fields });

async function messageOf({ signature }) {
  return (await agent.chain.connection.getTransaction(signature, { maxSupportedTransactionVersion: 0 }))
    .transaction.message;
}

async function memosOf(moved) {
  const { compiledInstructions, staticAccountKeys } = await messageOf(moved);
  return compiledInstructions
    .filter(({ programIdIndex }) => staticAccountKeys[programIdIndex].equals(MEMO_PROGRAM_ID))
    .map(({ data }) => Buffer.from(data).toString());
}

test("a payment's chain_memo is the one memo of a transaction of its own, and its memo stays private", async () => {
  const { payment } = await agent.pay('1', { chain_memo: '104729', memo: 'private' });
  const longest = { chain_memo: '😊'.repeat(64), to: randomAddress(), parent_id: payment.id };
  const child = (await agent.pay('1', longest)).payment;
  const batch = await agent.batch([
    { amount: '1', chain_memo: 'a' },
    { amount: '1', chain_memo: 'b' },
    { amount: '1', chain_memo: '' },
  ]);

  expect(payment.chain_memo).toBe('104729');
  expect(await Promise.all([payment, child, ...batch.body.payments].map(memosOf))).toEqual([
    ['104729'],
    [longest.chain_memo],
    ['a'],
    ['b'],
    ['tags:'],
  ]);
});

test("a withdrawal's chain_memo is its only memo, and the transaction still names the transfer", async () => {
  const both = await Promise.all([1, 2].map(() => withdraw({ to: agent.org.payee, chain_memo: '104729' })));

  for (const { transfer } of both.map(({ body }) => body)) {
    expect([transfer.chain_memo, await memosOf(transfer)]).toEqual(['104729', ['104729']]);
    expect(labelIn(await messageOf(transfer), new PublicKey(shared.programId))).toBe(transfer.id);
  }
});

test.each([
  [{ chain_memo: 'x'.repeat(257) }, /256 bytes/],
  [{ chain_memo: agent.wallet.transfer.id }, /transfer's id/],
  [{ chain_memo: '1', to: randomBaseAddress() }, /on Base/],
])('a memo that cannot be sent is refused (%#)', async (fields, cause) => {
  for (const { status, body } of [await agent.pay('1', fields), await withdraw(fields)])
    expect([status, body.error.field, body.error.message]).toEqual([
      400,
      'chain_memo',
      expect.stringMatching(cause),
    ]);
});
