import { readFileSync } from 'node:fs';
import { PublicKey } from '@solana/web3.js';
import ipaddr from 'ipaddr.js';
import { z } from 'zod';
import { isId } from '../src/contracts/ids.js';
import { amount, refuse, solanaAddress } from '../src/contracts/schemas/fields.js';
import { nodeUrls } from '../src/networks/node-urls.js';
import { signerFromSeed } from '../src/networks/solana/signer.js';
import { SEED_BYTES } from '../src/platform/ed25519.js';
import { SetupError } from '../src/platform/errors.js';

export const MASTER_KEY_BYTES = 32;
const MAX_NODES = 10;

function url(...schemes: string[]): z.ZodString {
  const starts = schemes.map((scheme) => `${scheme}://`);
  // The URL of a Postgres socket has a user and no host, which the URL standard does not allow.
  const isFit = (text: string): boolean =>
    starts.some((start) => text.startsWith(start)) && URL.canParse(text.replace('@/', '@host/'));
  return z.string().refine(isFit, `must be a URL that starts with ${starts.join(' or ')}`);
}

const nodeList = z
  .string()
  .refine(
    (text) => nodeUrls(text).every((one) => url('https', 'http').safeParse(one).success),
    'must be a URL that starts with https:// or http://, or several with commas between',
  )
  .refine((text) => nodeUrls(text).length <= MAX_NODES, `must list at most ${MAX_NODES} nodes`);

function whole(min: number, max: number, fallback: number): z.ZodType<number> {
  const rule = `must be a whole number from ${min} to ${max}`;
  return z
    .string()
    .regex(/^\d+$/, rule)
    .transform(Number)
    .refine((value) => value >= min && value <= max, rule)
    .prefault(String(fallback));
}

function listOf<Item>(item: z.ZodType<Item, string>): z.ZodType<Item[]> {
  return z
    .string()
    .transform((text) => text.split(/[\s,]+/).filter(Boolean))
    .pipe(z.array(item))
    .prefault('');
}

const origin = url('https', 'http').transform((text) => text.replace(/\/$/, ''));
const address = solanaAddress.transform((text) => new PublicKey(text));

/** A master key from its text. */
export function masterKeyIn(text: string): Buffer | undefined {
  if (/^[0-9a-f]{64}$/i.test(text)) return Buffer.from(text, 'hex');
  return /^[\w+/-]{43}=?$/.test(text) ? Buffer.from(text, 'base64') : undefined;
}

/** A transit ciphertext stays text, for `openStore` to decrypt. */
const masterKey = z.string().transform((text, context): Buffer | string => {
  if (/^vault:v\d+:/.test(text)) return text;
  return (
    masterKeyIn(text) ??
    refuse(context, `must be ${MASTER_KEY_BYTES} bytes in hex or base64, or a transit ciphertext`)
  );
});

const transitName = z
  .string()
  .regex(/^[\w-]+(\/[\w-]+)*$/, 'must be letters, digits, "-" and "_", with "/" between parts');

const fileText = z.string().transform((path, context) => {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    return refuse(
      context,
      `must be the path of a file that can be read (${(error as NodeJS.ErrnoException).code})`,
    );
  }
});

const hexKeyFile = fileText.transform((text, context) => {
  const hex = /^\s*(?:0x)?([0-9a-f]{64})\s*$/i.exec(text)?.[1];
  return hex
    ? Buffer.from(hex, 'hex')
    : refuse(context, 'must name a file that holds a private key: 32 bytes in hex');
});

export const keypairFile = fileText.transform((text, context) => {
  const numbers = /^\s*\[[\d\s,]+\]\s*$/.test(text) ? (text.match(/\d+/g) ?? []).map(Number) : [];
  const bytes = Buffer.from(numbers);
  const signer = bytes.length === 2 * SEED_BYTES ? signerFromSeed(bytes.subarray(0, SEED_BYTES)) : undefined;
  if (signer?.publicKey.toBuffer().equals(bytes.subarray(SEED_BYTES))) return signer;
  return refuse(context, 'must name a Solana keypair file: a JSON array of 64 numbers');
});

/** Each description is also the fix that a wrong value prints, and the entry in the settings reference. */
export const settingsSchema = z.object({
  DATABASE_URL: url('postgres', 'postgresql').describe(
    'The Postgres database, as postgres://user:password@host:5432/name. A pooler in between must keep sessions.',
  ),
  SOLANA_RPC_URL: nodeList.describe(
    'A Solana RPC node that keeps transaction history, or several with commas between. To run on Base alone, set BASE_RPC_URL and no Solana setting.',
  ),
  SOLANA_WS_URL: url('wss', 'ws')
    .optional()
    .describe(
      "A node's WebSocket, from which workers learn at once of confirmations, deposits and guardians' actions.",
    ),
  SOLANA_GEYSER_URL: url('https', 'http')
    .optional()
    .describe('A Yellowstone gRPC server, for the same. It is used if both are set.'),
  SOLANA_GEYSER_TOKEN: z
    .string()
    .regex(/^[ -~]+$/, 'must be printable ASCII')
    .optional()
    .describe('The token for that server, which is sent as x-token.'),
  PURSER_PROGRAM_ID: address.describe('The address at which the Purser program is deployed.'),
  PURSER_USDC_MINT: address.describe("The address of USDC's mint on that cluster."),
  PURSER_MASTER_KEY: masterKey.describe(
    'Encrypts signing keys and secrets in the database; losing it loses the funds. Make one with: openssl rand -hex 32',
  ),
  PURSER_PREVIOUS_MASTER_KEYS: listOf(masterKey).describe(
    'Further master keys, separated by commas, that only decrypt. For rotation.',
  ),
  PURSER_TRANSIT_URL: origin
    .optional()
    .describe(
      "The address of OpenBao or Vault. With it, a new organisation's key is made in its transit engine.",
    ),
  PURSER_TRANSIT_TOKEN: z.string().optional().describe('The token for that server.'),
  PURSER_TRANSIT_TOKEN_FILE: z
    .string()
    .optional()
    .describe('A file that holds the token instead. It is read anew when it changes.'),
  PURSER_TRANSIT_MOUNT: transitName.prefault('transit').describe('Where the transit engine is mounted.'),
  PURSER_TRANSIT_NAMESPACE: transitName
    .optional()
    .describe('The namespace that the mount and the token are in, if any.'),
  PURSER_TRANSIT_MASTER_KEY_NAME: transitName
    .prefault('purser-master')
    .describe('The transit key that decrypts a master key given as a ciphertext (vault:v1:…).'),
  PURSER_FEE_PAYER: keypairFile.describe(
    'The keypair file of the account that pays fees and rent in SOL. Make one with: purser keygen FILE',
  ),
  PURSER_FEE_RESERVE: whole(0, 1_000_000_000_000, 100_000_000).describe(
    "The fee payer's last lamports, of which each organisation can use only an equal share. 0 keeps no reserve.",
  ),
  BASE_RPC_URL: nodeList
    .optional()
    .describe('A node of Base or Base Sepolia, or several with commas between. Setting it turns Base on.'),
  PURSER_BASE_RELAYER: hexKeyFile
    .optional()
    .describe(
      'The key file of the account that pays gas on Base, in ETH. Make one with: openssl rand -hex 32 > FILE',
    ),
  PURSER_BASE_MAX_GAS_PRICE: whole(1, 1_000_000_000_000, 5_000_000_000).describe(
    'The most that the relayer pays for a unit of gas, in wei. Above it, work on Base waits.',
  ),
  PURSER_BASE_GAS_RESERVE: whole(0, 1_000_000_000_000, 1_000_000).describe(
    "The relayer's last gwei, of which each organisation can use only an equal share. 0 keeps no reserve.",
  ),
  PURSER_SOL_PER_ETH: whole(0, 1_000_000, 20).describe(
    'The rate at which gas on Base counts in fee budgets, which are in SOL.',
  ),
  TEMPO_RPC_URL: nodeList
    .optional()
    .describe(
      'A node of Tempo or its testnet, or several with commas between. Setting it turns Tempo on, beside Solana or Base. It is experimental.',
    ),
  PURSER_TEMPO_RELAYER: hexKeyFile
    .optional()
    .describe(
      'The key file of the account that pays fees on Tempo, in the token that is paid there. Make one with: openssl rand -hex 32 > FILE',
    ),
  PURSER_TEMPO_FEE_RESERVE: whole(0, 1_000_000_000_000, 1_000_000).describe(
    "That account's last millionths of a dollar, of which each organisation can use only an equal share. 0 keeps no reserve.",
  ),
  PURSER_USD_PER_SOL: whole(1, 1_000_000, 150).describe(
    'The rate at which fees on Tempo count in fee budgets, which are in SOL.',
  ),
  PURSER_ALLOW_NETWORKS: listOf(
    z.string().refine(ipaddr.isValidCIDR, 'must list CIDRs, such as 10.0.0.0/8'),
  ).describe(
    'CIDRs, separated by commas, that webhooks, paid calls and upstreams may reach although private, also by plain HTTP.',
  ),
  PURSER_OUTBOUND_PROXY: url('http', 'https')
    .transform((text) => new URL(text))
    .optional()
    .describe(
      'An HTTP proxy for webhooks, paid calls and upstreams, as http://user:password@host:3128. It must allow CONNECT to IP addresses.',
    ),
  PURSER_HOST: z
    .string()
    .prefault('127.0.0.1')
    .describe('The address that the API listens on. 0.0.0.0 is every interface.'),
  PURSER_PORT: whole(0, 65_535, 8402).describe('The port of the API. The flag --port comes first.'),
  PURSER_PUBLIC_URL: origin
    .optional()
    .describe(
      "The API's URL as buyers see it, with its path if it has one. Without it, each request's own Host is used.",
    ),
  PURSER_TRUSTED_PROXIES: whole(0, 10, 0).describe(
    "How many proxies stand in front of the API. It then takes a buyer's address and scheme from X-Forwarded-* headers.",
  ),
  PURSER_OIDC_ISSUER: url('https', 'http')
    .refine(
      (text) => /^(https:|http:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?(\/|$))/.test(text),
      'must start with https://, unless it is on loopback',
    )
    .optional()
    .describe(
      'The OpenID Connect provider by which members sign in to the dashboard. Its redirect URI is /v1/sign-in-callback.',
    ),
  PURSER_OIDC_CLIENT_ID: z.string().optional().describe("Purser's client id at that provider."),
  PURSER_OIDC_CLIENT_SECRET: z.string().optional().describe("Purser's client secret there."),
  PURSER_TEMPORAL_UI_URL: origin
    .optional()
    .describe("The root of Temporal's UI, for links from the dashboard."),
  PURSER_RATE_LIMIT: whole(1, 1_000_000, 500).describe(
    'Requests a second that one key may make to one API process.',
  ),
  PURSER_MAX_UNFINISHED: whole(1, 1_000_000, 500).describe(
    'Spends that one wallet may have accepted and not ended. An organisation may have twice as many, and an API process eight times.',
  ),
  PURSER_STARTS_AT_ONCE: whole(1, 10_000, 4).describe(
    'Spends of one organisation that one API process lets be on their way to the policy check. Raise it with the number of workers.',
  ),
  PURSER_SHUTDOWN_SECONDS: whole(1, 3600, 70).describe(
    'How long a stopping API process lets requests and streams run on. A sale needs up to 70.',
  ),
  PURSER_VIOLATIONS_PER_HOUR: whole(0, 1_000_000, 60).describe(
    "How many of one wallet's violations get a record in an hour. Each record costs rent. Entries have no such cap.",
  ),
  PURSER_LEDGER_INTERVAL_SECONDS: whole(1, 3600, 60).describe(
    "The longest that a compact wallet's entries wait for their batch when they move no money.",
  ),
  PURSER_MIN_PRIORITY_FEE: whole(0, 1_000_000_000, 1).describe(
    'The least to bid for priority, in micro-lamports a compute unit. Raise it if transactions expire before they land.',
  ),
  PURSER_MAX_PRIORITY_FEE: whole(0, 1_000_000_000, 100_000).describe(
    'The most to bid for priority. The bid rises each time that a transaction expires, and reaches this after three.',
  ),
  PURSER_RETENTION_DAYS: whole(1, 36_500, 30).describe(
    "How long events, deliveries, exports and sellers' responses are kept. What is undelivered is never removed.",
  ),
  PURSER_DEPOSIT_POLL_SECONDS: whole(1, 3600, 5).describe('The pause between two looks for deposits.'),
  PURSER_DATABASE_POOL: whole(2, 1000, 20).describe(
    'The most Postgres connections that a process opens for queries.',
  ),
  PURSER_LOG_LEVEL: z
    .enum(['debug', 'info', 'warn', 'error'], 'must be debug, info, warn or error')
    .prefault('info')
    .describe('The least severe level that is logged.'),
  PURSER_METRICS_TOKEN: z.string().optional().describe('If set, /metrics needs it as a bearer token.'),
  PURSER_HOSTING_ORG: z
    .string()
    .refine((id) => isId('org', id), 'must be the id of an organisation, as `purser org list` shows it')
    .optional()
    .describe(
      'The organisation that hosts endpoints for outside agents. /agent/endpoints is off without it.',
    ),
  PURSER_HOSTING_CREATE_PRICE: amount
    .prefault('1.00')
    .describe('What an outside agent pays to create an endpoint, in USDC.'),
  PURSER_HOSTING_CREDIT_PRICE: amount
    .prefault('0.001')
    .describe('What one call credit of a hosted endpoint costs, in USDC.'),
});

/** Read by one command or tool each, and not by the servers. */
export const OTHER_SETTINGS = {
  PURSER_URL: "The API's URL, for the SDKs and the commands that use the API, such as `pay` and `listen`.",
  PURSER_API_KEY: 'The API key for those.',
  PURSER_PROGRAM_SO: 'Another build of the program, for `dev` and the tests.',
  PURSER_BASE_BLOCK_MS:
    'Gives the local Base of `dev` a block at this interval, in place of one for each transaction.',
  PURSER_POSTGRES_BIN: "The path of Postgres 18's `postgres`, for `dev` and the tests.",
  PURSER_TEMPORAL_BIN: "The path of Temporal's CLI, for `dev` and the tests.",
  PURSER_TEMPORAL_TEST_SERVER_BIN: "The path of Temporal's time-skipping server, for the tests.",
  PURSER_TEST_OPENBAO_BIN: "The path of OpenBao's `bao`, or of `vault`, for the tests.",
  PURSER_TEST_VALIDATOR_BIN: "The path of Agave's `solana-test-validator`, for `npm run test:validator`.",
};

export type Settings = z.output<typeof settingsSchema>;
type SettingName = keyof Settings;

/** Reads the named settings, or all. The error names every one that is missing or wrong, and never its value. */
export function readSettings<Name extends SettingName>(
  env: NodeJS.ProcessEnv,
  names: readonly Name[] = Object.keys(settingsSchema.shape) as Name[],
): Pick<Settings, Name> {
  const settings: Record<string, unknown> = {};
  const problems: string[] = [];
  for (const name of names) {
    const schema = settingsSchema.shape[name];
    // Trimming also removes the carriage return that a shell leaves when it reads a file saved on Windows.
    const value = env[name]?.trim() || undefined;
    const result = schema.safeParse(value);
    settings[name] = result.data;
    if (result.success) continue;
    problems.push(
      `${name} ${value === undefined ? 'is not set' : result.error.issues[0]?.message}.\n  ${schema.description}`,
    );
  }
  if (problems.length > 0) throw new SetupError(problems.join('\n'));
  return settings as Pick<Settings, Name>;
}

/** Setting any of these turns Solana on, which then needs them all. */
export const SOLANA_SETTINGS = [
  'SOLANA_RPC_URL',
  'PURSER_PROGRAM_ID',
  'PURSER_USDC_MINT',
  'PURSER_FEE_PAYER',
] as const;
type SolanaSetting = (typeof SOLANA_SETTINGS)[number];

export type ServerSettings<Name extends SettingName = SettingName> = Pick<
  Settings,
  Exclude<Name, SolanaSetting>
> &
  Partial<Pick<Settings, SolanaSetting>>;

export function isBaseWithoutSolana(env: NodeJS.ProcessEnv): boolean {
  return !!env.BASE_RPC_URL?.trim() && !SOLANA_SETTINGS.some((name) => env[name]?.trim());
}

/** As `readSettings`, without Solana's where Purser runs without it. */
export function readServerSettings<Name extends SettingName>(
  env: NodeJS.ProcessEnv,
  names: readonly Name[] = Object.keys(settingsSchema.shape) as Name[],
): ServerSettings<Name> {
  const skipped: readonly string[] = isBaseWithoutSolana(env) ? SOLANA_SETTINGS : [];
  return readSettings(
    env,
    names.filter((name) => !skipped.includes(name)),
  ) as ServerSettings<Name>;
}
