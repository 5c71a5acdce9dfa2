import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium } from 'playwright-core';

const NAMES = ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome'];
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
const WAIT_MS = 45_000;

/** `url` is opened in place of the dashboard. */
type ProfileOptions = BrowserContextOptions & { crossesOrigins?: boolean; url?: string };

/** One on PATH, else the Linux build that @sparticuz/chromium carries. */
async function chromiumPath() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const installed = NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
  if (installed) return installed;
  if (process.platform !== 'linux')
    throw new Error(`The dashboard's tests need one of ${NAMES.join(', ')} on PATH`);
  return (await import('@sparticuz/chromium')).default.executablePath();
}

/**
 * A browser profile of its own for one API. `faults` collects uncaught errors, breaches of the content security
 * policy and requests to any other origin, which are never sent.
 */
async function newProfile(
  browser: Browser,
  apiUrl: string,
  { crossesOrigins, ...options }: ProfileOptions = {},
) {
  const context = await browser.newContext({
    locale: 'en-GB',
    reducedMotion: 'reduce',
    timezoneId: 'Asia/Kolkata',
    ...options,
  });
  context.setDefaultTimeout(WAIT_MS);
  const faults: string[] = [];
  // Playwright answers preflights itself while it intercepts requests.
  if (!crossesOrigins)
    await context.route(
      (url) => url.origin !== new URL(apiUrl).origin,
      (route) => {
        faults.push(`request to ${route.request().url()}`);
        return route.abort();
      },
    );
  context.on('weberror', (uncaught) => faults.push(String(uncaught.error())));
  context.on('console', (message) => {
    if (message.text().includes('Content Security Policy')) faults.push(message.text());
  });
  const page = await context.newPage();
  const dialog = page.getByRole('dialog');

  /** Fills the open dialog by its labels. */
  async function fill(fields: Record<string, string>) {
    for (const [label, value] of Object.entries(fields)) {
      const control = dialog.getByLabel(label, { exact: true });
      const isSelect = await control.evaluate((element) => element.tagName === 'SELECT');
      await (isSelect ? control.selectOption({ label: value }) : control.fill(value));
    }
  }

  const press = (name: string) => page.getByRole('main').getByRole('button', { name, exact: true }).click();
  const submit = () => dialog.locator('[type="submit"]').click();

  return {
    context,
    page,
    dialog,
    faults,
    fill,
    press,
    submit,
    sees: (text: string | RegExp) =>
      page.getByRole('main').getByText(text, { exact: true }).first().waitFor(),
    /** Opens a form by its button, sends it, and waits until it has been accepted. */
    async complete(button: string, fields: Record<string, string> = {}) {
      await press(button);
      await fill(fields);
      await submit();
      await dialog.locator('[data-locked="true"]').waitFor({ state: 'hidden' });
      expect(await dialog.locator('form').allInnerTexts()).toEqual([]);
    },
    /** Waits for a field to be refused, and answers the cause that is shown at it. */
    async problemAt(label: string) {
      const field = page.getByLabel(label, { exact: true }).and(page.locator('[aria-invalid="true"]'));
      return page.locator(`[id="${await field.getAttribute('aria-describedby')}"]`).innerText();
    },
  };
}

export const SCREENS = [
  { screen: 'desktop', viewport: { width: 1280, height: 800 } },
  { screen: 'phone', viewport: { width: 360, height: 740 }, hasTouch: true },
];

/** Called once in a test file. Gives it a browser, and fails each test whose pages had a fault. */
export function dashboardTests() {
  let browser: Browser;
  const profiles: Array<Awaited<ReturnType<typeof newProfile>>> = [];
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: await chromiumPath(), args: FLAGS });
  });
  afterAll(() => browser?.close());
  afterEach(async () => {
    const used = profiles.splice(0);
    await Promise.all(used.map(({ context }) => context.close()));
    expect(used.flatMap(({ faults }) => faults)).toEqual([]);
  });

  return async function open(
    { apiUrl, key }: { apiUrl: string; key?: string },
    path = '',
    options?: ProfileOptions,
  ) {
    const profile = await newProfile(browser, apiUrl, options);
    profiles.push(profile);
    await profile.page.goto(options?.url ?? `${apiUrl}/dashboard${path}${key ? `#key=${key}` : ''}`);
    return profile;
  };
}
