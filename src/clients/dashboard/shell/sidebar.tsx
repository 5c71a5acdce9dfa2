import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { WaitingCount } from '../pages/approvals/waiting-count.js';
import { signOut } from '../session/key.js';
import { useCurrentKey } from '../session/role.js';
import { useHasSolana, useOrg } from '../session/session.js';
import { baseName } from '../text/networks.js';
import { Icon, type IconName } from '../ui/icon.js';
import { SearchBox } from './search-box.js';
import { switchTheme } from './theme.js';

type Item = [to: string, name: string, icon: IconName];

const MAIN: Item[] = [
  ['/', 'Overview', 'overview'],
  ['/wallets', 'Wallets', 'wallet'],
  ['/policies', 'Policies', 'policy'],
  ['/payments', 'Payments', 'payment'],
  ['/approvals', 'Approvals', 'approval'],
  ['/escrows', 'Escrows', 'escrow'],
  ['/selling', 'For sale', 'sale'],
  ['/statements', 'Statements', 'statement'],
  ['/events', 'Events', 'event'],
];

const SETTINGS: Item[] = [
  ['/settings/webhooks', 'Webhooks', 'webhook'],
  ['/settings/keys', 'API keys', 'key'],
  ['/settings/activity', 'Activity log', 'person'],
  ['/settings/organisation', 'Organisation', 'org'],
];

export function Sidebar({ path }: { path: string }): ReactNode {
  const org = useOrg().data;
  const role = useCurrentKey()?.role;
  const hasSolana = useHasSolana();
  const [isOpen, setOpen] = useState(false);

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
            <span className="muted small">{org?.name}</span>
            <span className="muted small">
              {org &&
                [hasSolana ? org.cluster : baseName(org), role !== 'admin' && role]
                  .filter(Boolean)
                  .join(' · ')}
            </span>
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
            <ul>{MAIN.filter(([to]) => hasSolana || to !== '/escrows').map(item)}</ul>
            <h2>Settings</h2>
            <ul>{SETTINGS.map(item)}</ul>
          </nav>
          <div>
            <button type="button" className="menu-item" onClick={switchTheme}>
              <Icon name="theme" />
              Switch theme
            </button>
            <button type="button" className="menu-item" onClick={signOut}>
              <Icon name="leave" />
              Sign out
            </button>
          </div>
        </div>
      </header>
    </div>
  );
}
