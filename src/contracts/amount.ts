// Amounts are `bigint` micro-USDC inside and decimal strings outside. No float takes part.

const DECIMALS = 6;
const MICRO_PER_USDC = 1_000_000n;
/** One trillion USDC: far above the token's supply, and sums of such amounts still fit 64 bits. */
export const MAX_AMOUNT = 1_000_000_000_000n * MICRO_PER_USDC;
const MAX_TEXT_LENGTH = 40;
/** A double keeps any decimal of up to this many significant digits. */
const EXACT_DIGITS = 15;

export type ParsedAmount = { micro: bigint } | { problem: string };

/** Whether the JSON number written as `literal` reads back as the same decimal. */
export function isExactNumber(literal: string): boolean {
  const digits = (literal.split(/e/i)[0] ?? '').replace(/\D/g, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end -= 1;
  const start = digits.search(/[1-9]/);
  return start === -1 || end - start <= EXACT_DIGITS;
}

export function parseAmount(input: string | number): ParsedAmount {
  const text = String(input).trim();
  if (text.startsWith('-')) return { problem: 'must not be negative' };
  if (text.includes(',')) {
    return {
      problem: 'must not contain a comma; write the decimal point as in "1.50" and do not group digits',
    };
  }
  const tooPrecise = { problem: `has more than ${DECIMALS} decimals, and USDC amounts are never rounded` };
  const tooLarge = { problem: `must be at most ${formatAmount(MAX_AMOUNT)}` };
  if (typeof input === 'number' && text.includes('e')) return input < 1 ? tooPrecise : tooLarge;
  if (text.length > MAX_TEXT_LENGTH) return { problem: `must be at most ${MAX_TEXT_LENGTH} characters long` };

  const match = /^(?=\.?\d)(\d*)(?:\.(\d*?)0*)?$/.exec(text);
  if (!match) return { problem: 'must be a decimal number of USDC such as "2.50"' };
  const [, whole = '', fraction = ''] = match;
  if (fraction.length > DECIMALS) return tooPrecise;
  if (typeof input === 'number' && !isExactNumber(text)) {
    return { problem: 'has more digits than a JSON number holds exactly; send it as a string' };
  }
  const micro = BigInt(whole) * MICRO_PER_USDC + BigInt(fraction.padEnd(DECIMALS, '0'));
  return micro > MAX_AMOUNT ? tooLarge : { micro };
}

/** Micro-USDC of an amount that is known to be well formed, such as one that the API returned. */
export function usdc(text: string): bigint {
  const parsed = parseAmount(text);
  if ('problem' in parsed) throw new Error(`The amount ${text} ${parsed.problem}`);
  return parsed.micro;
}

/** Writes 2 to 6 decimals: `"2.50"`, `"0.002"`. */
export function formatAmount(micro: bigint): string {
  if (micro < 0n) return `-${formatAmount(-micro)}`;
  const fraction = (micro % MICRO_PER_USDC).toString().padStart(DECIMALS, '0');
  return `${micro / MICRO_PER_USDC}.${fraction.replace(/0{1,4}$/, '')}`;
}

export function formatLimit(micro: bigint | null): string | null {
  return micro === null ? null : formatAmount(micro);
}

export function least(first: bigint, ...others: bigint[]): bigint {
  let found = first;
  for (const other of others) if (other < found) found = other;
  return found;
}

export function greatest(first: bigint, ...others: bigint[]): bigint {
  return -least(-first, ...others.map((other) => -other));
}

export function totalOf(items: Array<{ amount: bigint }>): bigint {
  return items.reduce((sum, { amount }) => sum + amount, 0n);
}

/** An amount in a response can be negative, as one in a request cannot. */
export function signedUsdc(amount: string): bigint {
  return amount.startsWith('-') ? -usdc(amount.slice(1)) : usdc(amount);
}
