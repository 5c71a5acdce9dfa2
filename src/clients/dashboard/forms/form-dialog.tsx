import type { ReactElement, ReactNode } from 'react';
import type { Purser } from '../../../../clients/typescript/src/client.js';
import type { RequestOptions } from '../../../../clients/typescript/src/options.js';
import { usePurser } from '../session/client.js';
import { closeDialog, DialogTitle, openDialog } from '../ui/dialog.js';
import { toast } from '../ui/toasts.js';
import { Form } from './form.js';
import type { Values } from './values.js';

export interface Submission {
  purser: Purser;
  values: Values;
  /** Holds the form's idempotency key. */
  options: RequestOptions;
}

interface Props {
  title: string;
  action: string;
  dismissal?: string;
  isDestructive?: boolean;
  /** Returns a sentence for a toast, or the dialog that follows. */
  submit(submission: Submission): Promise<string | ReactElement>;
  children: ReactNode;
}

export function FormDialog({ title, submit, ...rest }: Props): ReactNode {
  const purser = usePurser();
  async function finish(values: Values, options: RequestOptions, form: HTMLFormElement): Promise<void> {
    const outcome = await submit({ purser, values, options });
    if (typeof outcome !== 'string') return openDialog(outcome);
    if (form.isConnected) closeDialog();
    toast(outcome);
  }
  return (
    <>
      <DialogTitle>{title}</DialogTitle>
      <Form {...rest} submit={finish} onCancel={closeDialog} />
    </>
  );
}
