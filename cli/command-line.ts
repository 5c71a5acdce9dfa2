import { Argument, Command, InvalidArgumentError } from 'commander';
import { SetupError } from '../src/platform/errors.js';
import { packageVersion } from '../src/platform/package-version.js';
import { addClientCommands } from './client-commands.js';
import { loadEnvFile } from './env-file.js';

// Each command is imported when it runs, so that `--help` does not load Temporal and Solana.

function port(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError('A port is a number from 0 to 65535.');
  return Number(text);
}

function explainMissingDev(error: NodeJS.ErrnoException): never {
  if (!error.code?.endsWith('MODULE_NOT_FOUND')) throw error;
  throw new SetupError(
    `This is a production install, without the local servers of \`purser dev\`. Install Purser with its optional dependencies.\n${error.message}`,
  );
}

export const purser = new Command('purser')
  .description('A self-hosted payment gateway for AI agents.')
  .version(packageVersion())
  .option('--env <file>', 'read settings from this file of KEY=value lines (default: .env, if there is one)')
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError('Add --help for the usage.')
  .hook('preAction', (root) => loadEnvFile(root.opts().env))
  .addHelpText(
    'after',
    '\nNew here? Run `purser dev`. Settings are described in docs/reference/settings.md.',
  );

purser.commandsGroup('Developing:');
purser
  .command('dev')
  .description('run everything on this machine: Postgres, Temporal, a local chain, the API and a worker')
  .option('--data-dir <folder>', 'where everything is kept', '.purser')
  .option('--port <port>', "the API's port; 0 picks free ports for everything (default: 8402)", port)
  .option(
    '--networks <names>',
    'which local chains to start: solana, base and tempo, with commas between (default: solana,base)',
  )
  .option('--no-demo', 'skip the tour of a first start')
  .option('--infra-only', 'start no API and no worker')
  .action(async (flags) => (await import('./commands/dev.js').catch(explainMissingDev)).dev(flags));
purser
  .command('temporal [arguments...]')
  .description("run Temporal's own CLI against TEMPORAL_ADDRESS, or the `purser dev` of this folder")
  .helpOption(false)
  .allowUnknownOption()
  .action(async (args) => (await import('./commands/temporal.js')).temporal(args));

addClientCommands(purser);

purser.commandsGroup('Running:');
purser
  .command('serve')
  .description('run the API')
  .option('--port <port>', 'the port to listen on (default: PURSER_PORT, or 8402)', port)
  .action(async (flags) => (await import('./commands/serve.js')).serve(flags));
purser
  .command('worker')
  .description('run workflows: payments, deliveries and timers')
  .option('--port <port>', 'serve /healthz, /readyz and /metrics on this port', port)
  .action(async (flags) => (await import('./commands/worker.js')).worker(flags));

purser.commandsGroup('Operating:');
purser
  .command('migrate')
  .description("create or update the database's schema")
  .action(async () => (await import('./commands/migrate.js')).migrate());
purser
  .command('init')
  .description('create the first organisation and its admin key')
  .option('--name <name>', "the organisation's name", 'My organisation')
  .option('--json', 'print JSON')
  .action(async (flags) => (await import('./commands/org.js')).init(flags));
purser
  .command('doctor')
  .description('check each setting and back end, and say how to fix what is wrong')
  .action(async () => (await import('./commands/doctor.js')).doctor());
purser
  .command('audit')
  .description('compare the database with the chain; exits with 1 if they differ')
  .option('--org <org-id>', 'only this organisation')
  .option('--json', 'print JSON')
  .action(async (flags) => (await import('./commands/audit.js')).audit(flags));
purser
  .command('verify <file>')
  .description(
    "check a payment's proof (- for stdin, at most 64 KiB) against the chain; exits with 2 if it is invalid and 3 if stale; reads SOLANA_RPC_URL and PURSER_PROGRAM_ID",
  )
  .action(async (file) => (await import('./commands/verify.js')).verify(file));
purser
  .command('reconcile')
  .description(
    'print what it would take to bring the database to the chain, as after a restore; moves no money',
  )
  .option('--apply', 'make those changes')
  .option(
    '--end-doubts',
    'stop refusing requests that may repeat forgotten ones, since no client will repeat those any more',
  )
  .option('--org <org-id>', "only this organisation's books")
  .option('--json', 'print JSON')
  .action(async (flags) => (await import('./commands/reconcile.js')).reconcile(flags));
purser
  .command('rotate-master-key')
  .description(
    'encrypt everything anew under PURSER_MASTER_KEY; the old key goes in PURSER_PREVIOUS_MASTER_KEYS',
  )
  .action(async () => (await import('./commands/rotate-master-key.js')).rotateMasterKey());

purser
  .command('keygen <file>')
  .description('write a new Solana keypair to a file, and print its address')
  .action(async (file) => (await import('./commands/keygen.js')).keygen(file));
purser
  .command('program')
  .description('deploy or upgrade the Solana program')
  .command('deploy')
  .description(
    'deploy the shipped program, or upgrade PURSER_PROGRAM_ID to it; reads SOLANA_RPC_URL and PURSER_FEE_PAYER',
  )
  .option('--program-keypair <file>', "for a first deployment: the keypair of the program's address")
  .option('--authority <file>', 'the keypair that may upgrade the program (default: PURSER_FEE_PAYER)')
  .option('--yes', 'do not ask before spending SOL')
  .action(async (flags) => (await import('./commands/program.js')).deployProgram(flags));

const org = purser
  .command('org')
  .description('create and list organisations, and manage their keys, webhooks and fee budgets');
org
  .command('create <name>')
  .description('create an organisation and its admin key')
  .action(async (name, flags) => (await import('./commands/org.js')).createOrg(name, flags));
org
  .command('list')
  .description('list organisations')
  .action(async (flags) => (await import('./commands/org.js')).listOrgs(flags));
org
  .command('key <org-id>')
  .description('issue another admin key, as when the last one is lost')
  .action(async (id, flags) => (await import('./commands/org.js')).issueOrgKey(id, flags));
org
  .command('webhooks <org-id>')
  .addArgument(new Argument('<state>').choices(['on', 'off']))
  .description('allow or forbid an organisation to use webhooks')
  .action(async (id, state, flags) => (await import('./commands/org.js')).switchWebhooks(id, state, flags));
org
  .command('fee-budget <org-id> <sol>')
  .description(
    'set the most that an organisation may cost the fee payer in a UTC day, such as 0.05, or "none"',
  )
  .action(async (id, sol, flags) => (await import('./commands/org.js')).setFeeBudget(id, sol, flags));
org
  .command('move-key <org-id>')
  .description(
    "import an organisation's key into the transit engine at PURSER_TRANSIT_URL, and erase the stored copy",
  )
  .action(async (id, flags) => (await import('./commands/org.js')).moveOrgKey(id, flags));
for (const command of org.commands) command.option('--json', 'print JSON');

const guard = purser
  .command('guard')
  .description(
    "act as a wallet's guardian; all but a first `set` read only SOLANA_RPC_URL and PURSER_PROGRAM_ID",
  );
guard
  .command('set')
  .description('give a wallet a guardian, or change its cap or its guardian')
  .requiredOption('--daily-cap <usdc>', "the most that the organisation's key can move out in 24 hours")
  .option('--guardian <address>', "without --keypair: the guardian's address, such as a multisig's vault")
  .option('--new-keypair <file>', 'the key of a guardian that takes over')
  .action(async (flags) => (await import('./commands/guard.js')).setGuard(flags));
guard
  .command('lift')
  .description('remove the guardian, with its cap and its freeze')
  .action(async (flags) => (await import('./commands/guard.js')).liftGuard(flags));
guard
  .command('freeze')
  .description("stop everything that the organisation's key moves out, withdrawals included")
  .action(async (flags) => (await import('./commands/guard.js')).setFreeze(flags, true));
guard
  .command('unfreeze')
  .description("undo the guardian's freeze")
  .action(async (flags) => (await import('./commands/guard.js')).setFreeze(flags, false));
guard
  .command('recover')
  .description('withdraw past the cap and any freeze')
  .requiredOption('--to <address>', 'who gets the USDC')
  .option('--amount <usdc>', 'the most to withdraw (default: everything)')
  .action(async (flags) => (await import('./commands/guard.js')).recover(flags));
guard
  .command('replace-owner')
  .description('give the wallet another owner key; Purser can then no longer use it')
  .requiredOption('--owner <address>', 'the new owner')
  .action(async (flags) => (await import('./commands/guard.js')).replaceOwner(flags));
for (const command of guard.commands) {
  command
    .requiredOption('--wallet <wallet>', "the wallet's address or id")
    .option('--keypair <file>', "the guardian's key; without it, the unsigned transaction is printed")
    .option('--nonce-account <address>', 'a durable nonce, so that the unsigned transaction does not expire');
}
