import { usdc } from '../../../base/amount.js';

/** Groups the digits of a decimal string, which never becomes a float. */
export function grouped(amount: string): string {
  return amount.replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

export function inUsdc(amount: string): string {
  return `${grouped(amount)} USDC`;
}

/** Rounded down, so that 100 means all of it. */
export function percentOf(part: string, whole: string): number {
  return Number((usdc(part) * 100n) / usdc(whole));
}
