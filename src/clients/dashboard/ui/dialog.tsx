import { type ReactNode, type SyntheticEvent, useEffect, useLayoutEffect, useRef, useState } from 'react';
import type { Purser } from '../../../../clients/typescript/src/client.js';
import type { Role } from '../../../../clients/typescript/src/types.js';
import { usePurser } from '../session/client.js';
import { useMay } from '../session/role.js';
import { messageOf } from '../text/errors.js';
import { toast } from './toasts.js';

const DIALOG_TITLE_ID = 'dialog-title';

/** The router announces its own changes of the address as `pushState`. */
const NAVIGATIONS = ['popstate', 'pushState'];

let show: ((content: ReactNode) => void) | undefined;

/** Replaces any dialog that is open. `content` keeps its props, whatever a refresh does to the page behind. */
export function openDialog(content: ReactNode): void {
  show?.(content);
}

export function closeDialog(): void {
  show?.(null);
}

/** Escape waits for a request in flight, unless the browser insists. */
function dismiss(event: SyntheticEvent): void {
  const isLocked = event.cancelable && event.currentTarget.querySelector('[data-locked="true"]');
  event.preventDefault();
  if (!isLocked) closeDialog();
}

/** The one modal dialog. The browser traps the focus in it, and gives it back afterwards. */
export function DialogHost(): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [{ content, opening }, setState] = useState({ content: null as ReactNode, opening: 0 });
  useEffect(() => {
    show = (content) => setState(({ opening }) => ({ content, opening: opening + 1 }));
    for (const name of NAVIGATIONS) addEventListener(name, closeDialog);
    return () => {
      for (const name of NAVIGATIONS) removeEventListener(name, closeDialog);
    };
  }, []);
  useLayoutEffect(() => {
    if (!content) dialog.current?.close();
    else if (dialog.current?.open) dialog.current.querySelector<HTMLElement>('button, input')?.focus();
    else dialog.current?.showModal();
  }, [content]);
  return (
    <dialog ref={dialog} aria-labelledby={DIALOG_TITLE_ID} onCancel={dismiss}>
      <div key={opening}>{content}</div>
    </dialog>
  );
}

interface ButtonProps {
  /** A function reads what the dialog is about first, so that a form never starts from a stale page. */
  opens: ReactNode | ((purser: Purser) => Promise<ReactNode>);
  tone?: 'primary' | 'danger';
  /** The least role that is shown the button. */
  needs?: Role;
  children: ReactNode;
}

export function DialogButton({ opens, tone, needs = 'admin', children }: ButtonProps): ReactNode {
  const purser = usePurser();
  if (!useMay(needs)) return null;

  function open(): void {
    if (typeof opens !== 'function') openDialog(opens);
    else opens(purser).then(openDialog, (error) => toast(messageOf(error), 'bad'));
  }
  return (
    <button type="button" className={tone} aria-haspopup="dialog" onClick={open}>
      {children}
    </button>
  );
}

export function DialogTitle({ children }: { children: ReactNode }): ReactNode {
  return <h2 id={DIALOG_TITLE_ID}>{children}</h2>;
}

/** A dialog that only tells something. */
export function Outcome({ title, children }: { title: string; children: ReactNode }): ReactNode {
  return (
    <>
      <DialogTitle>{title}</DialogTitle>
      <div className="form secret">
        {children}
        <footer>
          <button type="button" className="primary" onClick={closeDialog}>
            Done
          </button>
        </footer>
      </div>
    </>
  );
}
