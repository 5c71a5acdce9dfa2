import type { ReactNode } from 'react';
import type { ApiKey } from '../../../sdk/types.js';
import { Listing } from '../../data/listing.js';
import { useQuery } from '../../data/query.js';
import { createdColumn } from '../../parts/columns.js';
import { Card } from '../../ui/card.js';
import { DialogButton } from '../../ui/dialog.js';
import { Empty } from '../../ui/empty.js';
import { Page } from '../../ui/page.js';
import { Status } from '../../ui/status.js';
import { CreateKey, RevokeKey } from './key-forms.js';

export function KeysPage(): ReactNode {
  const currentId = useQuery('current', (purser) => purser.keys.get('current'), 'slow').data?.id;

  function keyCell({ id, key_hint }: ApiKey): ReactNode {
    return (
      <span>
        <code>…{key_hint}</code> {id === currentId && <span className="badge info">Signed in</span>}
      </span>
    );
  }

  function revokeCell(key: ApiKey): ReactNode {
    if (key.revoked_at) return null;
    return (
      <div className="actions">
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
            { name: 'Name', kind: 'text', cell: ({ name }) => name || 'Unnamed' },
            { name: 'Status', cell: ({ revoked_at }) => <Status of={revoked_at ? 'revoked' : 'active'} /> },
            { name: 'Key', cell: keyCell },
            {
              name: 'Role',
              kind: 'text',
              cell: ({ agent_id }) => (agent_id ? `Agent: ${agent_id}` : 'Admin'),
            },
            createdColumn,
            { name: 'Actions', kind: 'actions', cell: revokeCell },
          ]}
          empty={<Empty icon="key" title="No keys" />}
        />
      </Card>
    </Page>
  );
}
