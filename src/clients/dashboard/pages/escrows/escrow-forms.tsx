import { type ReactNode, useState } from 'react';
import type {
  Escrow,
  EvidenceParams,
  ResolveEscrowParams,
} from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import { DurationField } from '../../forms/duration-field.js';
import { AmountField, AreaField, type Choice, SelectField, TextField } from '../../forms/fields.js';
import { FormDialog, type Submission } from '../../forms/form-dialog.js';
import { navigate } from '../../navigation/location.js';
import { AgentField } from '../../parts/agent-inputs.js';
import { inUsdc } from '../../text/amounts.js';
import { inWords } from '../../text/words.js';

const DEFAULT_TIMEOUT_SECONDS = 86_400;

/** The API answers after 30 s even if the chain has not, so the toast reports and never assumes. */
function stateOf({ status }: Escrow): string {
  return `The escrow is ${inWords(status).toLowerCase()}.`;
}

export function CreateEscrow(): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const wanted = {
      agent_id: values.text('agent_id'),
      to_agent_id: values.text('to_agent_id'),
      amount: values.text('amount'),
      timeout_seconds: values.seconds('timeout_seconds'),
      description: values.optional('description'),
      proof_hash: values.optional('proof_hash'),
    };
    const escrow = await purser.escrows.create(wanted, options);
    navigate(pathOf.escrow(escrow.id));
    return stateOf(escrow);
  }
  return (
    <FormDialog title="Create an escrow" action="Lock funds" submit={submit}>
      <div className="pair">
        <AgentField name="agent_id" label="From agent" required />
        <AgentField name="to_agent_id" label="To agent" required />
        <AmountField name="amount" label="Amount" required />
        <DurationField name="timeout_seconds" label="Refund after" seconds={DEFAULT_TIMEOUT_SECONDS} />
      </div>
      <TextField name="description" label="Description (optional)" />
      <TextField
        name="proof_hash"
        label="Proof hash (optional)"
        hint="A SHA-256 in hex. The receiver can release the funds with the text that it hashes."
      />
    </FormDialog>
  );
}

export function ReleaseEscrow({ escrow }: { escrow: Escrow }): ReactNode {
  return (
    <FormDialog
      title="Release this escrow?"
      action="Release"
      submit={({ purser, options }) => purser.escrows.release(escrow.id, {}, options).then(stateOf)}
    >
      <p>
        {inUsdc(escrow.amount)} goes to {escrow.to_agent_id}. This cannot be undone.
      </p>
    </FormDialog>
  );
}

export function DisputeEscrow({ escrow }: { escrow: Escrow }): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    return stateOf(await purser.escrows.dispute(escrow.id, { reason: values.text('reason') }, options));
  }
  return (
    <FormDialog title="Dispute this escrow?" action="Dispute" isDestructive submit={submit}>
      <p>The funds stay locked until an admin resolves the dispute, for seven days at most.</p>
      <AreaField name="reason" label="Reason" required />
    </FormDialog>
  );
}

function partyChoices(escrow: Escrow): Choice[] {
  return [
    ['receiver', `${escrow.to_agent_id}, the receiver`],
    ['sender', `${escrow.agent_id}, the sender`],
  ];
}

export function AddEvidence({ escrow }: { escrow: Escrow }): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const evidence = {
      text: values.text('text'),
      url: values.optional('url'),
      sha256: values.optional('sha256'),
      party: values.optional('party') as EvidenceParams['party'],
    };
    await purser.escrows.evidence(escrow.id, evidence, options);
    return 'Added the evidence.';
  }

  return (
    <FormDialog title="Add evidence" action="Add" submit={submit}>
      <SelectField
        name="party"
        label="On behalf of"
        choices={[['', 'Neither side'], ...partyChoices(escrow)]}
      />
      <AreaField name="text" label="What happened" hint="Both parties can read it." required />
      <TextField name="url" label="Link (optional)" inputMode="url" />
      <TextField name="sha256" label="SHA-256 of a file (optional)" />
    </FormDialog>
  );
}

export function ConcedeEscrow({ escrow }: { escrow: Escrow }): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const concession = {
      party: values.text('party') as EvidenceParams['party'],
      reason: values.optional('reason'),
    };
    return stateOf(await purser.escrows.concede(escrow.id, concession, options));
  }

  const choices = partyChoices(escrow).filter(
    ([party]) => escrow.status === 'disputed' || party === 'receiver',
  );
  return (
    <FormDialog title="Concede for one side?" action="Concede" isDestructive submit={submit}>
      <p>The other side gets all of the {inUsdc(escrow.amount)}. This cannot be undone.</p>
      <SelectField name="party" label="Who gives way" choices={[['', 'Choose…'], ...choices]} required />
      <AreaField name="reason" label="Reason (optional)" />
    </FormDialog>
  );
}

export function ResolveEscrow({ escrow }: { escrow: Escrow }): ReactNode {
  const [outcome, setOutcome] = useState('');
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const ruling = {
      outcome: outcome as ResolveEscrowParams['outcome'],
      amount: outcome === 'split' ? values.text('amount') : undefined,
      reason: values.optional('reason'),
    };
    return stateOf(await purser.escrows.resolve(escrow.id, ruling, options));
  }
  const choices: Choice[] = [
    ['', 'Choose…'],
    ['release', `Release to ${escrow.to_agent_id}`],
    ['refund', `Refund to ${escrow.agent_id}`],
    ['split', 'Split between them'],
  ];
  return (
    <FormDialog title="Resolve the dispute" action="Resolve" submit={submit}>
      <p>You decide who gets the {inUsdc(escrow.amount)}. This cannot be undone.</p>
      <SelectField
        name="outcome"
        label="Outcome"
        choices={choices}
        value={outcome}
        onChange={({ target }) => setOutcome(target.value)}
        required
      />
      {outcome === 'split' && (
        <AmountField
          name="amount"
          label={`The part for ${escrow.to_agent_id}`}
          hint={`The rest goes back to ${escrow.agent_id}.`}
          required
        />
      )}
      <AreaField name="reason" label="Reason (optional)" />
    </FormDialog>
  );
}
