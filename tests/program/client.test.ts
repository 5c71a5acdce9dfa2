import anchor from '@coral-xyz/anchor';
import {
  associatedTokenAddress,
  createTokenAccountInstruction,
  decodeTokenAccount,
  decodeWallet,
  idl,
  memoInstruction,
  transferCheckedInstruction,
} from '../support/product/networks.js';
import { keyOf, Ledger, owner, payer, seller, USDC, usdcMint } from './ledger.js';

const ledger = new Ledger();
const { program } = ledger;

test("Anchor's own client calls the program and reads its accounts from the IDL alone", async () => {
  const client = new anchor.Program(idl, { connection: {} });
  const wallet = ledger.createWallet();
  const zeros = Array(32).fill(0);
  const instruction = await client.methods
    .settlePayment(new anchor.BN(1), new anchor.BN(250), zeros, { mpp: {} }, 'pay_1', zeros)
    .accountsPartial({
      payer,
      owner,
      agentWallet: wallet.address,
      paymentRecord: wallet.record(1n),
      parentPayment: null,
      spendPolicy: program.addresses.policy(wallet.agentId),
      usdcTokenAccount: wallet.tokenAccount,
      payeeTokenAccount: ledger.sellerAccount,
    })
    .instruction();
  ledger.confirm(instruction);

  const record = client.coder.accounts.decode('paymentRecord', ledger.data(wallet.record(1n)));
  expect(record).toMatchObject({ reference: 'pay_1', protocol: { mpp: {} }, policyPassed: true });
  expect(record.amountUsdc.toNumber()).toBe(250);
});

test('the token instructions create an account once and fund it, within their compute limits', () => {
  const recipient = keyOf('recipient');
  const destination = associatedTokenAddress(recipient, usdcMint);
  const create = createTokenAccountInstruction({ payer, owner: recipient, mint: usdcMint });
  ledger.addTokens(ledger.sellerAccount, USDC);
  ledger.confirm(create);
  ledger.confirm([
    create,
    transferCheckedInstruction({
      source: ledger.sellerAccount,
      destination,
      authority: seller,
      mint: usdcMint,
      amount: USDC,
    }),
  ]);
  expect(decodeTokenAccount(ledger.data(destination))).toEqual({
    mint: usdcMint,
    owner: recipient,
    amount: USDC,
    delegate: null,
    delegatedAmount: 0n,
    isFrozen: false,
  });
});

test.each(['f', 'fund_01JAAAAAAAAAAAAAAAAAAAAAAA', 'm'.repeat(256), 'é'.repeat(100), '領収書😀'.repeat(10)])(
  'memo %# lands within its compute limit',
  (text) => {
    expect(ledger.confirm(memoInstruction(text)).logs.join()).toContain(text);
  },
);

test('a decoder names the type that it expected', () => {
  const wallet = ledger.createWallet();
  expect(() => decodeWallet(ledger.data(wallet.tokenAccount))).toThrow('AgentWallet');
  expect(() => decodeTokenAccount(ledger.data(wallet.address))).toThrow('A token account has 165 bytes');
});
