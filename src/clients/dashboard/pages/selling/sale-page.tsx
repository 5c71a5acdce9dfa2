import type { ReactNode } from 'react';
import { useApi } from '../../data/query.js';
import { WorkflowLink } from '../../parts/links.js';
import { ObjectPage } from '../../parts/object-page.js';
import { inUsdc } from '../../text/amounts.js';
import { NETWORK_NAMES } from '../../text/networks.js';
import { inWords } from '../../text/words.js';
import { Card } from '../../ui/card.js';
import { Copyable } from '../../ui/copyable.js';
import { CopyFact, Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Notice } from '../../ui/notice.js';
import { Status } from '../../ui/status.js';

export function SalePage({ id }: { id: string }): ReactNode {
  return (
    <ObjectPage
      kind="Sale"
      parent={{ to: '/selling', name: 'For sale' }}
      query={useApi(['sale', id], (purser) => purser.sales.get(id))}
      head={(sale) => ({
        title: inUsdc(sale.amount),
        status: <Status of={sale.status} />,
        summary: <Copyable text={sale.id} name="ID" />,
        actions: <WorkflowLink of={sale} />,
      })}
    >
      {(sale) => (
        <>
          {sale.failure && (
            <Notice tone="bad" title="The buyer was not charged">
              {sale.failure.message}
            </Notice>
          )}
          <Card title="Details">
            <Facts>
              <Fact name={inWords(sale.source)}>{sale.source_slug}</Fact>
              <Fact name="Hosting fee">
                {sale.hosting && (sale.hosting === 'create' ? 'Creation' : 'Top-up')}
              </Fact>
              <Fact name="Protocol">{sale.protocol}</Fact>
              <Fact name="Network">{NETWORK_NAMES[sale.network]}</Fact>
              <CopyFact name="Buyer" text={sale.payer} />
              <CopyFact name="Paid to" text={sale.pay_to} />
              <CopyFact name="Transaction" text={sale.signature} />
              <TimeFact name="Created" time={sale.created_at} />
            </Facts>
          </Card>
        </>
      )}
    </ObjectPage>
  );
}
