import { USDC_MINT } from '../../../src/dev/chain/addresses.js';
import type { Json } from '../../support/rpc-messages.js';
import { shapeOf } from './normalise.js';
import type { Scene } from './scene.js';

/** The parameters of a request, or how to make them for one chain. */
export type Params = unknown[] | ((scene: Scene) => unknown[] | Promise<unknown[]>);

/** `view` picks what is compared of a result that cannot be the same on two chains. */
export type Case = Params | { params: Params; view: (result: Json) => unknown };

/** By method, and then by what the case is about. */
export type Cases = Record<string, Record<string, Case>>;

export const FUTURE = { minContextSlot: 2n ** 64n - 1n };

/** What every method must refuse, or pass over, in the settings that follow `params`. */
export function settingsCases(...params: unknown[]) {
  return {
    'a slot not yet reached': [...params, FUTURE],
    'an unknown commitment': { params: [...params, { commitment: 'certain' }], view: shapeOf },
    'empty settings': { params: [...params, {}], view: shapeOf },
    'settings that are a number': [...params, 7],
    'a parameter too many': [...params, null, null],
  };
}

/** Bad addresses, each put into a request by `paramsWith`. */
export function addressCases(paramsWith = (address: unknown): unknown[] => [address]) {
  return {
    'a short address': paramsWith(USDC_MINT.slice(10)),
    'a long address': paramsWith(USDC_MINT.repeat(2)),
    'an address of 33 bytes': paramsWith('z'.repeat(44)),
    'an address that is not base58': paramsWith('0'.repeat(44)),
    'an address that is a number': paramsWith(7),
  };
}
