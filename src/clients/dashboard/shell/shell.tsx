import { type ReactNode, useEffect, useRef } from 'react';
import { useLocation } from 'wouter';
import { IsLiveContext, useEventStream } from '../data/stream.js';
import { DialogHost } from '../ui/dialog.js';
import { Toasts } from '../ui/toasts.js';
import { CrashBoundary } from './crash-boundary.js';
import { Routes } from './routes.js';
import { Sidebar } from './sidebar.js';

export function Shell(): ReactNode {
  const [path] = useLocation();
  const isLive = useEventStream();
  const main = useRef<HTMLElement>(null);
  const shownPath = useRef(path);
  useEffect(() => {
    if (shownPath.current === path) return;
    shownPath.current = path;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [path]);
  return (
    <div className="shell">
      <button type="button" className="skip" onClick={() => main.current?.focus()}>
        Skip to content
      </button>
      <Sidebar path={path} />
      <main ref={main} tabIndex={-1}>
        <IsLiveContext value={isLive}>
          <CrashBoundary key={path}>
            <Routes />
          </CrashBoundary>
        </IsLiveContext>
      </main>
      <DialogHost />
      <Toasts />
    </div>
  );
}
