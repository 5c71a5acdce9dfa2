import type { ReactNode } from 'react';
import { Link } from 'wouter';
import type { PaymentExport } from '../../../../../clients/typescript/src/types.js';
import { SelectField, TimeField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { navigate } from '../../navigation/location.js';
import { AgentField } from '../../parts/agent-inputs.js';
import { type Filters, filtersInWords } from './filters.js';

export function ExportForm({
  filters: { agent_id: agent, ...filters } = {},
}: {
  filters?: Filters;
}): ReactNode {
  const hasPeriod = Boolean(filters.since || filters.until);
  const inWords = filtersInWords(filters);

  async function submit({ purser, values, options }: Submission): Promise<string> {
    const wanted = {
      ...filters,
      format: values.text('format') as PaymentExport['format'],
      all_columns: true,
      agent_id: values.optional('agent_id'),
      since: values.time('since'),
      until: values.time('until'),
      ...(hasPeriod && { since: filters.since, until: filters.until }),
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
        {!hasPeriod && (
          <>
            <TimeField name="since" label="From (optional)" />
            <TimeField name="until" label="Before (optional)" />
          </>
        )}
      </div>
      <p className="hint">
        {inWords ? `As in the list: ${inWords}.` : 'The file holds payments of every status.'}{' '}
        <Link to="/payments/exports">Earlier exports</Link>
      </p>
    </FormDialog>
  );
}
