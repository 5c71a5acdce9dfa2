import { PublicKey } from '@solana/web3.js';
import fc from 'fast-check';
import { createProgram, idl } from '../support/product/networks.js';
import { keyOf, Ledger, stranger } from './ledger.js';
import { altered, createScene, withAccount } from './scene.js';

const ledger = new Ledger();
const otherMint = ledger.createMint(keyOf('another mint'));
const otherScene = createScene(ledger, keyOf('another owner'));
const nobody = keyOf('nobody');
const NAMES = idl.errors.map(({ name }) => name);

// What the caller may choose freely: any signer can pay rent, own a new wallet or be handed a guard, and any key can spend a hold.
const ANY_SIGNER = /\.payer$|^register_agent\.owner$|\.new_guardian$/;
const ANY_KEY = /^open_hold\.spender$/;
// What may be any real account of its kind.
const ANY_OF_ITS_KIND = /\.(parent_payment|payee_token_account|destination_token_account|receiver_wallet)$/;

/** The same bytes in an account that another program owns. */
function forgery(address: PublicKey): PublicKey {
  const copy = PublicKey.unique();
  ledger.setAccount(copy, nobody, ledger.data(address) ?? Buffer.alloc(0));
  return copy;
}

function substitutes(name: string, index: number, slot, real: PublicKey, wallet) {
  const path = `${name}.${slot.name}`;
  if (ANY_KEY.test(path)) return {};
  if (slot.signer) {
    const unsigned = { 'a key that did not sign': { pubkey: nobody, isSigner: false } };
    if (ANY_SIGNER.test(path)) return unsigned;
    return {
      ...unsigned,
      'the right key, unsigned': { isSigner: false },
      'a stranger': { pubkey: stranger },
    };
  }

  const twin = otherScene.instructions[name].keys[index].pubkey;
  const candidates = {
    'an empty account': nobody,
    'another mint': otherMint,
    'a token account of another mint': ledger.createTokenAccount(stranger, otherMint),
    'an account of another type': ledger.program.addresses[
      slot.name === 'spend_policy' ? 'policyDraft' : 'policy'
    ](wallet.agentId),
    ...(slot.address ? {} : { 'a forgery': forgery(real) }),
    ...(slot.optional ? {} : { 'the mark for an absent account': ledger.program.programId }),
    ...(twin.equals(real) || ANY_OF_ITS_KIND.test(path) ? {} : { "another wallet's": twin }),
  };
  return Object.fromEntries(Object.entries(candidates).map(([label, pubkey]) => [label, { pubkey }]));
}

describe.each(idl.instructions)('$name', ({ name, accounts }) => {
  test('refuses every swapped or missing account with an error of its own, then succeeds unaltered', () => {
    const { instructions, wallet } = createScene(ledger);
    const instruction = instructions[name];
    ledger.advance(1);

    const attempts = accounts.flatMap((slot, index) => [
      ...Object.entries(substitutes(name, index, slot, instruction.keys[index].pubkey, wallet)).map(
        ([label, meta]) => [`${slot.name}: ${label}`, withAccount(instruction, index, meta)],
      ),
      [`${slot.name}: left out`, altered(instruction, { keys: instruction.keys.slice(0, index) })],
    ]);
    const outcomes = attempts.map(([label, attempt]) => [label, ledger.send(attempt).error]);
    expect(outcomes.filter(([, error]) => !NAMES.includes(error))).toEqual([]);
    expect(ledger.send(instruction).error).toBeNull();
  });

  test('refuses data that is cut short or runs on, and never crashes on damaged data', () => {
    const instruction = createScene(ledger).instructions[name];
    const { data } = instruction;
    const errorWith = (bytes) => ledger.send(altered(instruction, { data: bytes })).error;
    ledger.advance(1);

    for (const length of new Set([0, 7, 8, data.length >> 1, data.length - 1])) {
      if (length < data.length) expect(errorWith(data.subarray(0, length))).toBe('InvalidInstruction');
    }
    expect(errorWith(Buffer.concat([data, Buffer.of(0)]))).toBe('InvalidInstruction');

    // The extra byte makes nearly every attempt fail at the very end, so the next one starts from the same state.
    const damage = fc.array(
      fc.tuple(fc.nat(Math.min(data.length - 1, 200)), fc.constantFrom(0, 1, 2, 64, 128, 255)),
      { minLength: 1, maxLength: 4 },
    );
    const answersCleanly = fc.property(damage, (edits) => {
      const bytes = Buffer.concat([data, Buffer.of(0)]);
      for (const [offset, byte] of edits) bytes[Math.max(offset, 8)] = byte;
      expect([null, ...NAMES]).toContain(errorWith(bytes));
    });
    fc.assert(answersCleanly, { seed: 1, numRuns: 40 });
  });
});

test('a wallet is bound to the mint that it was registered with', () => {
  const foreign = ledger.newWallet();
  ledger.confirm(createProgram({ usdcMint: otherMint }).registerAgent(foreign.keys));
  expect(foreign.state().mint).toEqual(otherMint);
  expect(foreign.settle(1n).error).toBe('InvalidAccount');
  expect(ledger.createWallet().createEscrow(1n, foreign).error).toBe('InvalidMint');
});
