import type { ReactNode } from 'react';
import type { Escrow, Payment } from '../../../../clients/typescript/src/types.js';
import { NETWORK_TITLES } from '../../../contracts/schemas/network.js';
import { inUsdc } from '../text/amounts.js';
import { duration } from '../text/times.js';
import { Amount } from '../ui/amount.js';
import { Fact, Facts } from '../ui/facts.js';

const FOLDED_LENGTH = 80;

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

/** An agent's long text must not push the amount out of view. */
function Folded({ text }: { text: string }): ReactNode {
  if (text.length <= FOLDED_LENGTH && !text.includes('\n')) return text;
  return (
    <details>
      <summary>{text.slice(0, FOLDED_LENGTH).replace(/\s+/g, ' ')}…</summary>
      {text}
    </details>
  );
}

/** What a person must see before deciding on a spend. */
export function SpendFacts({ spend }: { spend: Payment | Escrow }): ReactNode {
  const isPayment = 'to' in spend;
  const note = isPayment ? spend.memo : spend.description;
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
      <Fact name="Network">{NETWORK_TITLES[isPayment ? spend.network : 'solana']}</Fact>
      <Fact name="Locked for">{!isPayment && duration(spend.timeout_seconds)}</Fact>
      <Fact name="Endpoint">{isPayment && spend.endpoint && <Folded text={spend.endpoint} />}</Fact>
      <Fact name="The agent's note">{note && <Folded text={note} />}</Fact>
    </Facts>
  );
}
