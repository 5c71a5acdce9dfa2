import type { ReactNode } from 'react';
import type { Member } from '../../../../contracts/schemas/member.js';
import { Listing } from '../../data/listing.js';
import { roleInWords } from '../../parts/teams.js';
import { useSignInState } from '../../session/state.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { Notice } from '../../ui/notice.js';
import { Page } from '../../ui/page.js';
import type { Column } from '../../ui/table.js';
import { Time } from '../../ui/time.js';
import { AddMember, EditMember, RemoveMember } from './member-forms.js';

function actionsCell(member: Member): ReactNode {
  return (
    <div className="actions">
      <DialogButton opens={async (purser) => <EditMember member={await purser.members.get(member.id)} />}>
        Edit
      </DialogButton>
      <DialogButton tone="danger" opens={<RemoveMember member={member} />}>
        Remove
      </DialogButton>
    </div>
  );
}

const COLUMNS: Column<Member>[] = [
  { name: 'Email address', kind: 'long', cell: ({ email }) => email },
  { name: 'Role', kind: 'name', cell: roleInWords },
  { name: 'Last sign-in', cell: ({ last_sign_in_at: time }) => (time ? <Time of={time} /> : 'Never') },
  { name: 'Actions', kind: 'actions', cell: actionsCell },
];

export function MembersPage(): ReactNode {
  return (
    <Page
      title="Members"
      summary="The people who sign in with their company account."
      actions={
        <DialogButton tone="primary" opens={<AddMember />}>
          Add member
        </DialogButton>
      }
    >
      {!useSignInState()?.has_provider && (
        <Notice tone="warn">
          Members cannot sign in until the operator has set up an identity provider.
        </Notice>
      )}
      <Card>
        <Listing<Member>
          load={(purser, page) => purser.members.list(page)}
          pace="slow"
          columns={COLUMNS}
          empty={<Empty icon="person" title="No members yet" />}
        />
      </Card>
    </Page>
  );
}
