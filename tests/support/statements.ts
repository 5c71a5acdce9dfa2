import { usdc } from '../../src/contracts/amount.js';

export const micro = (amount: string) => (amount.startsWith('-') ? -usdc(amount.slice(1)) : usdc(amount));

/** Where a statement does not add up. */
export function statementProblems({ opening_balance, closing_balance, lines }) {
  const problems = [];
  let balance = micro(opening_balance);
  for (const line of lines) {
    balance += micro(line.amount);
    if (micro(line.balance) !== balance) problems.push(`the balance after ${line.id} is ${line.balance}`);
  }
  return micro(closing_balance) === balance ? problems : [...problems, `it closes at ${closing_balance}`];
}
