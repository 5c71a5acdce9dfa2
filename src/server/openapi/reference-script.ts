// The script that starts Scalar on `/docs`, and mends two of its faults.

/** With all that would reach another host turned off. */
const CONFIGURATION = {
  withDefaultFonts: false,
  telemetry: false,
  proxyUrl: '',
  agent: { disabled: true },
  mcp: { disabled: true },
  showDeveloperTools: 'never',
  hideClientButton: true,
  documentDownloadType: 'json',
  authentication: { preferredSecurityScheme: 'bearer' },
};

export const REFERENCE_SCRIPT = `// Behind a proxy the API may have a path.
const root = new URL('..', document.currentScript.src).href.replace(/\\/$/, '');
Scalar.createApiReference('#reference', {
  ...${JSON.stringify(CONFIGURATION)},
  url: root + '/openapi.json',
  servers: [{ url: root }],
  // On a phone the response is out of view, and someone who sees none would pay again.
  onBeforeRequest() {
    document.querySelector('section[aria-label="Response"]')?.scrollIntoView({ block: 'start' });
  },
});

// A header's row is drawn anew when its value is left, and its buttons would drop the focus. So Tab goes past them.
addEventListener('keydown', (event) => {
  if (event.key !== 'Tab' || event.shiftKey || !event.target.closest('[aria-label$=" Value"]')) return;
  const fields = [...document.querySelectorAll('[role="dialog"] .cm-content')];
  const next = fields[fields.indexOf(event.target) + 1];
  if (!next?.offsetParent) return;
  event.preventDefault();
  next.focus();
}, true);
`;
