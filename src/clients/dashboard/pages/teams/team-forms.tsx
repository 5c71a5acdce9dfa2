import type { ReactNode } from 'react';
import type { CreateTeamParams } from '../../../../../clients/typescript/src/types.js';
import { pathOf } from '../../../../contracts/pages.js';
import type { Team } from '../../../../contracts/schemas/team.js';
import { EditDialog } from '../../forms/edit-dialog.js';
import { TextField } from '../../forms/fields.js';
import type { Submission } from '../../forms/form-dialog.js';
import { FormDialog } from '../../forms/form-dialog.js';
import type { Values } from '../../forms/values.js';
import { navigate } from '../../navigation/location.js';
import { BudgetFields, budgetsOf } from '../../parts/budgets.js';

function fieldsOf(values: Values): CreateTeamParams {
  return { name: values.text('name'), ...budgetsOf(values) };
}

export function CreateTeam(): ReactNode {
  async function submit({ purser, values, options }: Submission): Promise<string> {
    const team = await purser.teams.create(
      { ...values.edited(fieldsOf), name: values.text('name') },
      options,
    );
    navigate(pathOf.team(team.id));
    return `Created ${team.name}.`;
  }
  return (
    <FormDialog title="Create a team" action="Create team" submit={submit}>
      <TextField name="name" label="Name" required />
      <BudgetFields />
    </FormDialog>
  );
}

export function EditTeam({ team }: { team: Team }): ReactNode {
  return (
    <EditDialog
      title={`Edit ${team.name}`}
      item={team}
      read={(purser) => purser.teams.get(team.id)}
      fieldsOf={fieldsOf}
      save={(purser, changes, options) =>
        purser.teams.update(team.id, changes, options).then(() => 'Saved the team.')
      }
    >
      <TextField name="name" label="Name" initial={team.name} required />
      <BudgetFields of={team} />
    </EditDialog>
  );
}

export function DeleteTeam({ team }: { team: Team }): ReactNode {
  async function submit({ purser }: Submission): Promise<string> {
    await purser.teams.delete(team.id);
    navigate('/teams');
    return 'Deleted the team.';
  }
  return (
    <FormDialog title={`Delete ${team.name}?`} action="Delete" isDestructive submit={submit}>
      <p>Reports keep what it has spent. A team that has wallets cannot be deleted.</p>
    </FormDialog>
  );
}
