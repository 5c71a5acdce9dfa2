import type { ReactNode } from 'react';
import type { ApiKey } from '../../../../../clients/typescript/src/types.js';
import { Listing } from '../../data/listing.js';
import { actorName } from '../../parts/actor.js';
import { roleInWords } from '../../parts/teams.js';
import { useSession } from '../../session/role.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { Page } from '../../ui/page.js';
import { Status } from '../../ui/status.js';
import { Time } from '../../ui/time.js';
import { CreateKey, EditKey, RevokeKey } from './key-forms.js';

function statusOf({ revoked_at, expires_at }: ApiKey): string {
  if (revoked_at) return 'revoked';
  return expires_at && Date.parse(expires_at) <= Date.now() ? 'expired' : 'active';
}

export function KeysPage(): ReactNode {
  const currentId = useSession()?.key_id;

  function keyCell({ id, key_hint }: ApiKey): ReactNode {
    return (
      <span>
        <code>…{key_hint}</code> {id === currentId && <span className="badge info">Signed in</span>}
      </span>
    );
  }

  function actionsCell(key: ApiKey): ReactNode {
    if (key.revoked_at) return null;
    return (
      <div className="actions">
        <DialogButton opens={async (purser) => <EditKey apiKey={await purser.keys.get(key.id)} />}>
          Edit
        </DialogButton>
        <DialogButton tone="danger" opens={<RevokeKey apiKey={key} isCurrent={key.id === currentId} />}>
          Revoke
        </DialogButton>
      </div>
    );
  }

  return (
    <Page
      title="API keys"
      summary="Give each agent a key of its own. An agent key cannot raise its limits."
      actions={
        <DialogButton tone="primary" opens={<CreateKey />}>
          Create key
        </DialogButton>
      }
    >
      <Card>
        <Listing<ApiKey>
          load={(purser, page) => purser.keys.list(page)}
          pace="slow"
          columns={[
            { name: 'Name', kind: 'name', cell: ({ name }) => name || 'Unnamed' },
            { name: 'Status', cell: (key) => <Status of={statusOf(key)} /> },
            { name: 'Key', cell: keyCell },
            {
              name: 'Role',
              kind: 'name',
              cell: (key) => (key.agent_id ? `Agent: ${key.agent_id}` : roleInWords(key)),
            },
            {
              name: 'Last used',
              cell: ({ last_used_at }) => (last_used_at ? <Time of={last_used_at} /> : 'Never'),
            },
            { name: 'Expires', cell: ({ expires_at }) => expires_at && <Time of={expires_at} /> },
            { name: 'Made by', kind: 'text', cell: ({ created_by }) => created_by && actorName(created_by) },
            { name: 'Actions', kind: 'actions', cell: actionsCell },
          ]}
          empty={<Empty icon="key" title="No keys" />}
        />
      </Card>
    </Page>
  );
}
