import { html } from '../../../platform/http/html.js';

export const STYLE = html`
:root {
  color-scheme: light dark;
  --page: #fff; --panel: #f6f8f8; --line: #dde3e3; --text: #16201f; --quiet: #566362;
  --accent: #0f766e; --read: #1d4ed8; --change: #9a5b00; --remove: #b91c1c;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1514; --panel: #161e1d; --line: #2a3534; --text: #e5eceb; --quiet: #9aa9a7;
    --accent: #5eead4; --read: #93c5fd; --change: #fcd34d; --remove: #fca5a5;
  }
}
* { box-sizing: border-box; }
body { margin: 0; display: flex; background: var(--page); color: var(--text); font: 15px/1.5 system-ui, sans-serif; }
a { color: var(--accent); }
code, .type, .method { font: 13px/1.7 ui-monospace, monospace; overflow-wrap: anywhere; }
small, .type, .about, .errors { color: var(--quiet); font-weight: normal; }
nav {
  position: sticky; top: 0; flex: 0 0 17rem; height: 100vh; overflow-y: auto; padding: 1.5rem 1rem;
  background: var(--panel); border-right: 1px solid var(--line);
}
nav a { display: block; padding: .2rem .5rem; border-radius: 6px; color: inherit; text-decoration: none; }
nav a:hover { background: var(--line); }
main { flex: 1; min-width: 0; max-width: 64rem; padding: 1rem 2.5rem 4rem; }
h1 small { font-size: 1rem; }
h2 { margin: 2.5rem 0 .75rem; scroll-margin-top: 1rem; }
h3 { margin: 2rem 0 .5rem; scroll-margin-top: 1rem; }
h4 { margin: 1.25rem 0 .4rem; }
details { margin: .4rem 0; border: 1px solid var(--line); border-radius: 8px; }
summary { display: flex; flex-wrap: wrap; gap: 0 .75rem; align-items: baseline; padding: .5rem .9rem; cursor: pointer; }
summary:hover, details[open] summary { background: var(--panel); border-radius: 8px; }
.detail { padding: 0 .9rem .4rem; }
.method { width: 3.2rem; font-weight: 700; color: var(--change); }
.get { color: var(--read); }
.post { color: var(--accent); }
.delete { color: var(--remove); }
.value { white-space: nowrap; }
dl, dd, dd p { margin: 0; }
dl > div { display: grid; grid-template-columns: 17rem 1fr; gap: 0 1rem; padding: .35rem 0; border-top: 1px solid var(--line); }
@media (max-width: 800px) {
  body, dl > div { display: block; }
  nav { position: static; display: flex; flex-wrap: wrap; height: auto; padding: .5rem; border: 0; }
  main { padding: .5rem 1rem 3rem; }
}
`;
