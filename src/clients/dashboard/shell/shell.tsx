import { type ReactNode, useEffect, useRef } from 'react';
import { useLocation } from 'wouter';
import { IsLiveContext, useEventStream } from '../data/stream.js';
import { useRememberedSearch } from '../navigation/location.js';
import { setZone, useZone, ZONES, zoneName } from '../text/zone.js';
import { DialogHost } from '../ui/dialog.js';
import { Toasts } from '../ui/toasts.js';
import { CrashBoundary } from './crash-boundary.js';
import { keepFocusIn } from './keep-focus.js';
import { Routes } from './routes.js';
import { Sidebar } from './sidebar.js';

export function Shell(): ReactNode {
  const [path] = useLocation();
  const isLive = useEventStream();
  const main = useRef<HTMLElement>(null);
  const shownPath = useRef(path);
  const zone = useZone();
  useRememberedSearch(path);
  useEffect(() => (main.current ? keepFocusIn(main.current) : undefined), []);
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
          <CrashBoundary key={`${path} ${zone}`}>
            <Routes />
          </CrashBoundary>
        </IsLiveContext>
        <label className="zone muted small">
          Times are in
          <select aria-label="Time zone" value={zone} onChange={({ target }) => setZone(target.value)}>
            {ZONES.map((name) => (
              <option key={name} value={name}>
                {zoneName(name)}
              </option>
            ))}
          </select>
        </label>
      </main>
      <DialogHost />
      <Toasts />
    </div>
  );
}
