import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { API_URL } from '../navigation/root.js';
import { WaitingCount } from '../pages/approvals/waiting-count.js';
import { useSeesAll, useSession } from '../session/role.js';
import { useHasSolana, useOrg } from '../session/session.js';
import { providerUrl, signOut } from '../session/state.js';
import { baseName } from '../text/networks.js';
import { Icon, type IconName } from '../ui/icon.js';
import { SearchBox } from './search-box.js';
import { switchTheme } from './theme.js';

type Item = [to: string, name: string, icon: IconName];

const MAIN: Item[] = [
  ['/', 'Overview', 'overview'],
  ['/wallets', 'Wallets', 'wallet'],
  ['/teams', 'Teams', 'team'],
  ['/policies', 'Policies', 'policy'],
  ['/payments', 'Payments', 'payment'],
  ['/approvals', 'Approvals', 'approval'],
  ['/escrows', 'Escrows', 'escrow'],
  ['/selling', 'For sale', 'sale'],
  ['/reports', 'Reports', 'report'],
  ['/statements', 'Statements', 'statement'],
  ['/events', 'Events', 'event'],
];

const SETTINGS: Item[] = [
  ['/settings/webhooks', 'Webhooks', 'webhook'],
  ['/settings/members', 'Members', 'person'],
  ['/settings/keys', 'API keys', 'key'],
  ['/settings/activity', 'Activity log', 'log'],
  ['/settings/organisation', 'Organisation', 'org'],
];

export function Sidebar({ path }: { path: string }): ReactNode {
  const org = useOrg().data;
  const session = useSession();
  const seesAll = useSeesAll();
  const hasSolana = useHasSolana();
  const [isOpen, setOpen] = useState(false);
  const hidden = [!hasSolana && '/escrows', !seesAll && '/selling'];
  const context = [
    org && (hasSolana ? org.cluster : baseName(org)),
    session?.role !== 'admin' && session?.role,
    session?.teams?.join(', '),
  ];

  function item([to, name, icon]: Item): ReactNode {
    const isCurrent = path === to || path.startsWith(`${to}/`);
    return (
      <li key={to} onClickCapture={() => setOpen(false)}>
        <Link to={to} className="menu-item" aria-current={isCurrent ? 'page' : undefined}>
          <Icon name={icon} />
          {name}
          {to === '/approvals' && <WaitingCount />}
        </Link>
      </li>
    );
  }

  return (
    <div className="rail">
      <header className="sidebar">
        <div className="brand">
          <span className="logo">
            <Icon name="logo" />
          </span>
          <span className="brand-name">
            <strong>Purser</strong>
            <span className="muted small">{org?.name ?? session?.organisation.name}</span>
            <span className="muted small">{context.filter(Boolean).join(' · ')}</span>
          </span>
          <button
            type="button"
            className="menu-toggle"
            aria-expanded={isOpen}
            onClick={() => setOpen(!isOpen)}
          >
            <Icon name={isOpen ? 'close' : 'menu'} />
            Menu
          </button>
        </div>
        <div className={isOpen ? 'menu open' : 'menu'}>
          <nav aria-label="Main">
            <SearchBox onSearch={() => setOpen(false)} />
            <ul>{MAIN.filter(([to]) => !hidden.includes(to)).map(item)}</ul>
            {seesAll && (
              <>
                <h2>Settings</h2>
                <ul>{SETTINGS.map(item)}</ul>
              </>
            )}
          </nav>
          <div>
            {session?.others.map(({ id, name }) => (
              <a key={id} className="menu-item" href={providerUrl({ org: id })}>
                <Icon name="org" />
                Switch to {name}
              </a>
            ))}
            <a className="menu-item" href={`${API_URL}/docs`} target="_blank" rel="noreferrer">
              <Icon name="external" />
              API reference
            </a>
            <button type="button" className="menu-item" onClick={switchTheme}>
              <Icon name="theme" />
              Switch theme
            </button>
            <button type="button" className="menu-item" title={session?.email ?? undefined} onClick={signOut}>
              <Icon name="leave" />
              Sign out
            </button>
          </div>
        </div>
      </header>
    </div>
  );
}
