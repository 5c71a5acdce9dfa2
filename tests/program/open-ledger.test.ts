import { commitmentOf } from '../../src/contracts/ledger.js';
import { associatedTokenAddress, decodeLedger } from '../support/product/networks.js';
import { CompactWallet, createCompactWallet } from './compact.js';
import { keyOf, Ledger, stranger, USDC, usdcMint } from './ledger.js';

const chain = new Ledger();
const { program } = chain;

test('a new ledger is empty, needs no float account yet, and leaves the wallet alone', () => {
  const wallet = chain.createWallet();
  const before = chain.data(wallet.address);
  const spender = keyOf('has no token account');
  chain.confirm(program.openLedger({ ...wallet.keys, spender, floatLimit: USDC }));

  expect(decodeLedger(chain.data(program.addresses.ledger(wallet.agentId)))).toEqual({
    agentWallet: wallet.address,
    spender,
    floatAccount: associatedTokenAddress(spender, usdcMint),
    floatLimit: USDC,
    outstanding: 0n,
    batchCount: 0n,
    entryCount: 0n,
    totalPaid: 0n,
    totalReported: 0n,
    appendedAt: 0,
    commitment: commitmentOf(0n, []),
    peaks: Array(32).fill(Buffer.alloc(32)),
  });
  expect(chain.data(wallet.address)).toEqual(before);
  expect(chain.send(program.drawFloat({ ...wallet.keys, spender, amount: 1n })).error).toBe('InvalidAccount');
});

test('a ledger opens once, so neither its entries nor its spender can be replaced', () => {
  const compact = createCompactWallet(chain);
  compact.pay(1n);
  const before = compact.state();

  const again = program.openLedger({ ...compact.keys, spender: stranger, floatLimit: USDC });
  expect(chain.send(again).error).toBe('LedgerAlreadyOpen');
  expect(compact.state()).toEqual(before);
});

test('lamports at the address neither open a ledger nor keep it from opening', () => {
  const compact = new CompactWallet(chain, chain.createWallet());
  chain.sendLamports(compact.address, 1_000_000n);

  expect(compact.append().error).toBe('InvalidAccount');
  expect([compact.open(USDC).error, compact.append().error]).toEqual([null, null]);
  expect(chain.lamports(compact.address)).toBe(chain.rent(compact.address));
});

test('a wallet cannot be its own spender', () => {
  const wallet = chain.createWallet();
  expect(new CompactWallet(chain, wallet, wallet.address).open(USDC).error).toBe('SelfPayment');
});
