import type { ReactNode } from 'react';
import type { Policy } from '../../../../../clients/typescript/src/types.js';
import { useApi } from '../../data/query.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { navigate } from '../../navigation/location.js';
import { ObjectPage } from '../../parts/object-page.js';
import { policyName } from '../../parts/policies.js';
import { duration } from '../../text/times.js';
import { Amount, Limit } from '../../ui/amount.js';
import { Card } from '../../ui/card.js';
import { Copyable } from '../../ui/copyable.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { Fact, Facts, TimeFact } from '../../ui/facts.js';
import { Notice } from '../../ui/notice.js';
import { Status } from '../../ui/status.js';
import { Tags } from '../../ui/tags.js';
import { WalletList } from '../wallets/wallet-list.js';
import { EditPolicy } from './policy-form.js';
import { ApprovalThreshold, RateLimit } from './rules.js';

function DeletePolicy({ policy }: { policy: Policy }): ReactNode {
  async function submit({ purser }: Submission): Promise<string> {
    await purser.policies.delete(policy.id);
    navigate('/policies');
    return 'Deleted the policy.';
  }
  return (
    <FormDialog title={`Delete ${policyName(policy)}?`} action="Delete" isDestructive submit={submit}>
      <p>This cannot be undone. A policy that a wallet uses cannot be deleted.</p>
    </FormDialog>
  );
}

function Rules({ policy }: { policy: Policy }): ReactNode {
  return (
    <div className="columns">
      <Card title="Limits">
        <Facts>
          <Fact name="Per payment">
            <Limit of={policy.per_payment_limit} />
          </Fact>
          <Fact name="Daily budget">
            <Limit of={policy.daily_budget} />
          </Fact>
          <Fact name="Monthly budget">
            <Limit of={policy.monthly_budget} />
          </Fact>
          <Fact name="Rate">
            <RateLimit of={policy.rate_limit} />
          </Fact>
          <Fact name="Paid for nothing">
            {policy.max_undelivered && <RateLimit of={policy.max_undelivered} />}
          </Fact>
          <Fact name="Calls only">{policy.calls_only && 'Pays only for calls that Purser itself makes'}</Fact>
          <Fact name="Sign-in">{policy.sign_in && 'Signs in to a seller before it pays'}</Fact>
          <Fact name="Allowed domains">
            <Tags of={policy.allowed_domains} none="Every domain" />
          </Fact>
          <Fact name="Blocked domains">
            <Tags of={policy.blocked_domains} none="None" />
          </Fact>
          <Fact name="Allowed payees">
            <Tags of={policy.allowed_payees} none="Every address" />
          </Fact>
          <TimeFact name="Expires" time={policy.expires_at} />
        </Facts>
      </Card>
      <Card title="Thresholds">
        <Facts>
          <Fact name="Approval from">
            <ApprovalThreshold of={policy.approval_threshold} />
          </Fact>
          <Fact name="Approval timeout">{duration(policy.approval_timeout_seconds)}</Fact>
          <Fact name="Second key">{policy.require_second_key && 'Whoever asks cannot approve'}</Fact>
          <Fact name="Temporal signals">{!policy.approve_by_signal && 'Cannot approve'}</Fact>
          <Fact name="High value from">
            <Amount of={policy.high_value_threshold} />
          </Fact>
          <Fact name="Budget alerts">
            <Tags of={policy.budget_thresholds.map((percent) => `${percent}%`)} none="None" />
          </Fact>
        </Facts>
      </Card>
    </div>
  );
}

export function PolicyPage({ id }: { id: string }): ReactNode {
  return (
    <ObjectPage
      kind="Policy"
      parent={{ to: '/policies', name: 'Policies' }}
      query={useApi(['policy', id], (purser) => purser.policies.get(id))}
      head={(policy) => ({
        title: policyName(policy),
        status: <Status of={policy.status} />,
        summary: <Copyable text={policy.id} name="ID" />,
        actions: (
          <>
            <DialogButton tone="danger" opens={<DeletePolicy policy={policy} />}>
              Delete
            </DialogButton>
            <DialogButton
              tone="primary"
              opens={async (purser) => <EditPolicy policy={await purser.policies.get(id)} />}
            >
              Edit
            </DialogButton>
          </>
        ),
      })}
    >
      {(policy) => (
        <>
          {policy.status === 'expired' && (
            <Notice tone="warn" title="This policy has expired, and its wallets were frozen">
              Edit it and give it a later date, or give its wallets another policy. Then unfreeze each of
              them.
            </Notice>
          )}
          <Rules policy={policy} />
          <Card title="Wallets">
            <WalletList
              filters={{ policy_id: id }}
              empty={
                <Empty icon="wallet" title="No wallet uses this policy">
                  Choose it when you create or edit a wallet.
                </Empty>
              }
            />
          </Card>
        </>
      )}
    </ObjectPage>
  );
}
