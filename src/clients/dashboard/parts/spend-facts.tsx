import type { ReactNode } from 'react';
import type { Escrow, Payment } from '../../../../clients/typescript/src/types.js';
import { inUsdc } from '../text/amounts.js';
import { Amount } from '../ui/amount.js';
import { Fact, Facts } from '../ui/facts.js';

/** The legs of a payment that a seller has split. Its `to` alone would hide who else is paid. */
export function splitOf({ legs }: Payment): Payment['legs'] {
  return legs && legs.length > 1 ? legs : null;
}

export function Payees({ of, children }: { of: Payment; children: ReactNode }): ReactNode {
  const legs = splitOf(of);
  if (!legs) return <Fact name="To">{children}</Fact>;
  return (
    <Fact name={`To ${legs.length} payees`}>
      <ul className="legs">
        {legs.map(({ to, amount }, index) => (
          <li key={index}>
            <Amount of={amount} /> <code>{to}</code>
          </li>
        ))}
      </ul>
    </Fact>
  );
}

/** What a person must see before deciding on a spend. */
export function SpendFacts({ spend }: { spend: Payment | Escrow }): ReactNode {
  const isPayment = 'to' in spend;
  return (
    <Facts>
      <Fact name="Amount">{inUsdc(spend.amount)}</Fact>
      <Fact name="From">{spend.agent_id}</Fact>
      {isPayment ? (
        <Payees of={spend}>
          <code>{spend.to}</code>
        </Payees>
      ) : (
        <Fact name="To">{spend.to_agent_id}</Fact>
      )}
      <Fact name="Endpoint">{isPayment && spend.endpoint}</Fact>
      <Fact name="The agent's note">{isPayment ? spend.memo : spend.description}</Fact>
    </Facts>
  );
}
