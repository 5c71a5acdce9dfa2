import {
  createContext,
  type ReactNode,
  type SyntheticEvent,
  useEffect,
  useLayoutEffect,
  useRef,
  useState,
} from 'react';
import { ApiError } from '../../../../clients/typescript/src/errors.js';
import type { RequestOptions } from '../../../../clients/typescript/src/options.js';
import { randomKey } from '../../../../clients/typescript/src/transport.js';
import { refresh } from '../data/query.js';
import { messageOf } from '../text/errors.js';
import { Notice } from '../ui/notice.js';
import { toast } from '../ui/toasts.js';
import { type Problems, problemsOf, revealFirstProblem } from './problems.js';
import { Values } from './values.js';

export const FieldProblems = createContext<Problems['fields']>({});

interface Props {
  /** The words on the button. */
  action: string;
  /** The words on the button that leaves the form. */
  dismissal?: string;
  isDestructive?: boolean;
  submit(values: Values, options: RequestOptions, form: HTMLFormElement): Promise<void>;
  onCancel?(): void;
  children: ReactNode;
}

/** Whether the request was stored and came to nothing. Its key would give the same refusal for ever. */
function hasUsedItsKey(error: unknown): boolean {
  if (!(error instanceof ApiError)) return false;
  const status = (error.payment ?? error.escrow ?? error.transfer ?? error.body.withdrawal)?.status;
  return status === 'blocked' || status === 'failed';
}

/** Every attempt carries one idempotency key, so sending again after a lost answer cannot repeat the effect. */
export function Form({
  action,
  dismissal = 'Cancel',
  isDestructive,
  submit,
  onCancel,
  children,
}: Props): ReactNode {
  const element = useRef<HTMLFormElement>(null);
  const [idempotencyKey, setIdempotencyKey] = useState(randomKey);
  const [isBusy, setBusy] = useState(false);
  const [problems, setProblems] = useState<Problems>();
  const initial = useRef<Values>(undefined);

  useLayoutEffect(() => {
    if (element.current) initial.current = new Values(element.current);
  }, []);
  useEffect(() => {
    if (problems && element.current) revealFirstProblem(element.current);
  }, [problems]);

  async function send(event: SyntheticEvent<HTMLFormElement>): Promise<void> {
    event.preventDefault();
    if (isBusy) return;
    const form = event.currentTarget;
    setBusy(true);
    setProblems(undefined);
    try {
      await submit(new Values(form, initial.current), { idempotencyKey }, form);
    } catch (error) {
      if (hasUsedItsKey(error)) setIdempotencyKey(randomKey());
      if (form.isConnected) setProblems(problemsOf(error, form));
      else toast(messageOf(error), 'bad');
    }
    setBusy(false);
    refresh();
  }

  return (
    <form ref={element} className="form" data-locked={isBusy} onSubmit={send}>
      <FieldProblems value={problems?.fields ?? {}}>{children}</FieldProblems>
      {problems?.general && <Notice tone="bad">{problems.general}</Notice>}
      <footer>
        {onCancel && (
          <button type="button" disabled={isBusy} onClick={onCancel}>
            {dismissal}
          </button>
        )}
        <button type="submit" className={isDestructive ? 'destructive' : 'primary'} aria-disabled={isBusy}>
          {isBusy ? 'Working…' : action}
        </button>
      </footer>
    </form>
  );
}
