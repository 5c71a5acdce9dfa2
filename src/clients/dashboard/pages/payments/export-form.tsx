import type { ReactNode } from 'react';
import type { PaymentExport } from '../../../sdk/types.js';
import { SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { Link } from '../../navigation/link.js';
import { navigate } from '../../navigation/location.js';
import { AgentField } from '../../parts/agent-inputs.js';

export function ExportForm({ agent }: { agent?: string }): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const wanted = {
      format: values.text('format') as PaymentExport['format'],
      all_columns: true,
      agent_id: values.optional('agent_id'),
      since: values.time('since'),
      until: values.time('until'),
    };
    await purser.exports.create(wanted, options);
    navigate('/payments/exports');
    return 'The export has started.';
  }
  return (
    <FormDialog title="Export payments" action="Export" submit={submit}>
      <div className="pair">
        <SelectField
          name="format"
          label="Format"
          choices={[
            ['csv', 'CSV'],
            ['jsonl', 'JSON Lines'],
          ]}
        />
        <AgentField name="agent_id" label="Agent (optional)" placeholder="Every agent" initial={agent} />
        <TextField name="since" label="From (optional)" type="datetime-local" />
        <TextField name="until" label="Until (optional)" type="datetime-local" />
      </div>
      <p className="hint">
        The file holds payments of every status. <Link to="/payments/exports">Earlier exports</Link>
      </p>
    </FormDialog>
  );
}
