import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { Deposit, Payment, Transfer, Wallet } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { Listing } from '../../data/listing.js';
import {
  amountColumn,
  createdColumn,
  networkColumn,
  requesterColumn,
  statusColumn,
} from '../../parts/columns.js';
import { Address } from '../../parts/links.js';
import { abridged, inWords } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { outcomeColumn, payeeColumn } from '../payments/payment-columns.js';

const SHOWN = 5;

function signatureCell({ signature }: { signature: string | null }): ReactNode {
  return signature && <code title={signature}>{abridged(signature)}</code>;
}

export function WalletHistory({ wallet }: { wallet: Wallet }): ReactNode {
  const everyPayment = `/payments?agent=${encodeURIComponent(wallet.agent_id)}`;
  return (
    <>
      <Card title="Payments" aside={<Link to={everyPayment}>Filter and export</Link>}>
        <Listing<Payment>
          load={(purser, page) => purser.payments.list({ ...page, agent_id: wallet.id })}
          size={SHOWN}
          pathOf={({ id }) => pathOf.payment(id)}
          columns={[amountColumn, outcomeColumn, payeeColumn, networkColumn, createdColumn]}
          empty={<Empty icon="payment" title="This agent has made no payments" />}
        />
      </Card>
      <Card title="Fundings and withdrawals">
        <Listing<Transfer>
          load={(purser, page) => purser.wallets.transfers(wallet.id, page)}
          size={SHOWN}
          parameter="transfers"
          columns={[
            amountColumn,
            statusColumn,
            {
              name: 'Kind',
              kind: 'text',
              cell: ({ kind, to, sale_id }) => (
                <>
                  {inWords(sale_id ? 'refund' : kind)} {to && 'to'} <Address of={to} />
                </>
              ),
            },
            networkColumn,
            { name: 'Transaction', kind: 'text', cell: (row) => row.failure?.message ?? signatureCell(row) },
            requesterColumn,
            createdColumn,
          ]}
          empty={<Empty icon="wallet" title="Nothing has come from the treasury yet" />}
        />
      </Card>
      <Card title="Deposits">
        <Listing<Deposit>
          load={(purser, page) => purser.deposits.list({ ...page, agent_id: wallet.id })}
          size={SHOWN}
          parameter="deposits"
          columns={[
            amountColumn,
            { name: 'From', cell: ({ from }) => <Address of={from} /> },
            networkColumn,
            { name: 'Transaction', cell: signatureCell },
            createdColumn,
          ]}
          empty={<p className="muted">USDC that anyone sends to the wallet's address shows here.</p>}
        />
      </Card>
    </>
  );
}
