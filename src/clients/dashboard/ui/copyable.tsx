import { type ReactNode, useRef, useState } from 'react';
import { Icon } from './icon.js';

const CONFIRMED_MS = 1500;

export function Copyable({ text, name }: { text: string; name: string }): ReactNode {
  const code = useRef<HTMLElement>(null);
  const [isCopied, setCopied] = useState(false);

  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      setCopied(true);
      setTimeout(() => setCopied(false), CONFIRMED_MS);
    } catch {
      // A page on plain HTTP has no clipboard. The text is left selected, ready for the keyboard.
      if (code.current) getSelection()?.selectAllChildren(code.current);
    }
  }

  return (
    <span className="copyable">
      <code ref={code}>{text}</code>
      <button
        type="button"
        className="quiet"
        aria-label={isCopied ? 'Copied' : `Copy ${name}`}
        onClick={copy}
      >
        <Icon name={isCopied ? 'check' : 'copy'} />
      </button>
    </span>
  );
}
