import { usdc } from '../../../contracts/amount.js';

/** Groups the digits of a decimal string, which never becomes a float. */
export function grouped(amount: string): string {
  return amount.replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

/** An answer's amount can be negative, as a request's cannot. */
export function micro(amount: string): bigint {
  return amount.startsWith('-') ? -usdc(amount.slice(1)) : usdc(amount);
}

export function inUsdc(amount: string): string {
  return `${grouped(amount)} USDC`;
}

/** Rounded down, so that 100 means all of it. */
export function percentOf(part: string, whole: string): number {
  return Number((micro(part) * 100n) / micro(whole));
}
