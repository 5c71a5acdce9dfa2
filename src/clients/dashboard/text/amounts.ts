import { signedUsdc } from '../../../contracts/amount.js';

/** Groups the digits of a decimal string, which never becomes a float. */
export function grouped(amount: string): string {
  return amount.replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

export function inUsdc(amount: string): string {
  return `${grouped(amount)} USDC`;
}

/** Rounded down, so that 100 means all of it. */
export function percentOf(part: string, whole: string): number {
  return Number((signedUsdc(part) * 100n) / signedUsdc(whole));
}

const SOL_DECIMALS = 9;

/** Negative on a day when more rent came back than was paid. */
export function inSol(lamports: number): string {
  const digits = String(Math.abs(lamports)).padStart(SOL_DECIMALS + 1, '0');
  const sol = `${digits.slice(0, -SOL_DECIMALS)}.${digits.slice(-SOL_DECIMALS)}`.replace(/\.?0+$/, '');
  return `${lamports < 0 ? '-' : ''}${grouped(sol)} SOL`;
}
