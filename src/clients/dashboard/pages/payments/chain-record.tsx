import type { ReactNode } from 'react';
import type { Purser } from '../../../../../clients/typescript/src/client.js';
import type { Payment } from '../../../../../clients/typescript/src/types.js';
import { ActionButton } from '../../forms/action-button.js';
import { OutsideLink } from '../../parts/links.js';
import { useHasSolana } from '../../session/session.js';
import { Card } from '../../ui/card.js';
import { Empty } from '../../ui/empty.js';
import { CopyFact, Fact, Facts } from '../../ui/facts.js';
import { saveFile } from '../../ui/save-file.js';

async function saveProof(purser: Purser, { id }: Payment): Promise<void> {
  saveFile(`proof-${id}.json`, new Blob([JSON.stringify(await purser.payments.proof(id), null, 2)]));
}

export function ChainRecord({ payment }: { payment: Payment }): ReactNode {
  const { explorer_url, signature, record_address, ledger_entry: entry } = payment;
  const hasSolana = useHasSolana();
  const isDue = payment.status !== 'failed' && (hasSolana || payment.status !== 'blocked');
  return (
    <Card
      title="Chain record"
      aside={
        explorer_url && (
          <OutsideLink href={explorer_url}>
            {payment.network === 'solana' ? 'Solana Explorer' : 'Block explorer'}
          </OutsideLink>
        )
      }
    >
      {signature || record_address || entry ? (
        <Facts>
          {hasSolana && <CopyFact name="Record" text={record_address} />}
          <CopyFact name="Transaction" text={signature} />
          <Fact name={payment.network === 'solana' ? 'Slot' : 'Block'}>{payment.slot}</Fact>
          {hasSolana && (
            <>
              <Fact name="Sequence">{payment.sequence}</Fact>
              <Fact name="Ledger entry">{entry && String(entry.index)}</Fact>
              <CopyFact name="Appended in" text={entry?.signature ?? null} />
              <Fact name="Proof">
                {entry && (
                  <ActionButton
                    needs="viewer"
                    act={(purser) => saveProof(purser, payment)}
                    done="Downloaded the proof. Check it with: purser verify"
                  >
                    Download proof
                  </ActionButton>
                )}
              </Fact>
            </>
          )}
        </Facts>
      ) : (
        <Empty icon="escrow" title={isDue ? 'Not on the chain yet' : 'Nothing was written to the chain'} />
      )}
    </Card>
  );
}
