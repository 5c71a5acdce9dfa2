import type { ReactNode } from 'react';

const PATHS = {
  overview: 'M4 20h16M7 16v-5M12 16V5M17 16V9',
  wallet: 'M4 7v11a1 1 0 0 0 1 1h15V9H6a2 2 0 0 1 0-4h11v4M16 14h.5',
  policy: 'M12 3l7 3v6c0 4-3 7-7 9c-4-2-7-5-7-9V6zM9 12l2 2l4-4',
  payment: 'M4 8h15M15 4l4 4l-4 4M20 16H5M9 12l-4 4l4 4',
  approval: 'M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18M8 12l3 3l5-6',
  escrow: 'M5 11h14v9H5zM8 11V8a4 4 0 0 1 8 0v3M12 15v1',
  sale: 'M4 4h8l9 9l-8 8l-9-9zM8.5 8.5h.1',
  key: 'M8 12a4 4 0 1 0 0 8a4 4 0 0 0 0-8M11 13l9-9M16 8l3 3',
  webhook: 'M13 3L5 14h6l-1 7l9-11h-6z',
  org: 'M3 20h18M5 20V5h9v15M14 10h5v10M8.5 9h2M8.5 13h2',
  statement: 'M6 3h12v18H6zM9 8h6M9 12h6M9 16h3',
  event: 'M3 12h4l3-7l4 14l3-7h4',
  person: 'M12 4a4 4 0 1 0 0 8a4 4 0 0 0 0-8M5 20a7 5 0 0 1 14 0',
  team: 'M9 5a3 3 0 1 0 0 6a3 3 0 0 0 0-6M3 19a6 5 0 0 1 12 0M16 5a3 3 0 0 1 0 6M18 14.5a5 5 0 0 1 3 4.5',
  report: 'M12 3a9 9 0 1 0 9 9h-9zM15.5 3.5a8 8 0 0 1 5 5h-5z',
  log: 'M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18M12 7v5l3 2',
  search: 'M10.5 4a6.5 6.5 0 1 0 0 13a6.5 6.5 0 0 0 0-13M15.5 15.5L20 20',
  copy: 'M9 9h11v11H9zM5 15H4V4h11v1',
  check: 'M5 12l5 5l9-10',
  close: 'M6 6l12 12M18 6L6 18',
  menu: 'M4 7h16M4 12h16M4 17h16',
  external: 'M7 17L17 7M9 7h8v8',
  back: 'M14 6l-6 6l6 6',
  alert: 'M12 4l9 16H3zM12 10v4M12 17h.1',
  theme: 'M20 14A8.5 8.5 0 1 1 10 4a7 7 0 0 0 10 10',
  leave: 'M10 4H5v16h5M10 12h10M16 8l4 4l-4 4',
  logo: 'M8 20V5h5a4.5 4.5 0 0 1 0 9H8',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): ReactNode {
  return (
    <svg className="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
