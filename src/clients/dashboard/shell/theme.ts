const STORED_AS = 'purser.theme';

/** With no choice stored, the system's setting holds. */
export function applyTheme(): void {
  document.documentElement.dataset.theme = localStorage.getItem(STORED_AS) ?? 'system';
}

export function switchTheme(): void {
  const system = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  const next = (localStorage.getItem(STORED_AS) ?? system) === 'dark' ? 'light' : 'dark';
  if (next === system) localStorage.removeItem(STORED_AS);
  else localStorage.setItem(STORED_AS, next);
  applyTheme();
}
