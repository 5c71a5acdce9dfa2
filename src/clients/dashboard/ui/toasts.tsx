import { type ReactNode, useEffect, useState } from 'react';
import { Icon } from './icon.js';

const SHOWN_MS = 6000;

interface Toast {
  message: string;
  tone: 'good' | 'bad';
}

let show: ((toast: Toast) => void) | undefined;

export function toast(message: string, tone: Toast['tone'] = 'good'): void {
  show?.({ message, tone });
}

/** Shows the latest toast. The region is always there, or a screen reader would not announce it. */
export function Toasts(): ReactNode {
  const [shown, setShown] = useState<Toast>();
  useEffect(() => {
    show = setShown;
    const timer = shown && setTimeout(() => setShown(undefined), SHOWN_MS);
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <div className="toasts" role="status">
      {shown && (
        <p className="toast">
          <Icon name={shown.tone === 'good' ? 'check' : 'alert'} />
          {shown.message}
        </p>
      )}
    </div>
  );
}
