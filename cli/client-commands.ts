// The commands that work through the API, with PURSER_URL and PURSER_API_KEY or in the folder of a `purser dev`.
import { type Command, Option } from 'commander';
import { addObjectCommands } from './object-commands.js';

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function withRequestOptions(command: Command): Command {
  return command
    .option('--agent <agent-id>', "the wallet that pays (default: an agent key's own)")
    .option('--max-amount <usdc>', 'refuse a higher price')
    .option('-X, --method <method>', 'GET, or POST if there is data')
    .option('-H, --header <line>', 'such as "Accept: text/csv"; can be repeated', collect)
    .option('-d, --data <body>', 'the request body; @file reads a file, and @- standard input')
    .option('-L, --location', 'follow redirects')
    .option('--network <network>', 'pay only on solana, base or tempo')
    .option('--protocol <protocol>', 'pay only over x402 or mpp');
}

export function addClientCommands(purser: Command): void {
  purser.commandsGroup('Using the API (with PURSER_URL and PURSER_API_KEY, or beside `purser dev`):');

  withRequestOptions(purser.command('pay <url>'))
    .description(
      'request a URL, pay its 402, and print the response; exits with 1 unless that is whole and no error',
    )
    .option('--memo <text>', 'a private note on the payment')
    .option('--join-repeats', 'if the same call failed or still waits, do not pay again')
    .option('--metadata <key=value>', 'a label for the payment; can be repeated', collect)
    .option('--idempotency-key <key>', 'a repeat with the same key does not pay again')
    .option('--json', 'print the payment and the response as JSON')
    .action(async (url, flags) => (await import('./commands/pay.js')).pay(url, flags));

  withRequestOptions(purser.command('quote <url>'))
    .description(
      "request a URL without paying, and print its offers and the policy's verdict; exits with 1 if it would be refused",
    )
    .option('--json', 'print JSON')
    .action(async (url, flags) => (await import('./commands/pay.js')).quote(url, flags));

  purser
    .command('payments')
    .description('list and search payments')
    .command('list')
    .description('list payments, newest first')
    .option('--agent <agent-id>', "only this agent's")
    .option('--status <status>', 'pending, awaiting_approval, settled, blocked or failed')
    .option('--since <time>', 'a date, or a time with a zone')
    .option('--until <time>', 'the same; a date includes its day')
    .option('--to <address>', 'only to this address')
    .option('--domain <domain>', 'only for URLs at this domain')
    .option('--endpoint <url>', 'only for URLs that start with this')
    .option('--outcome <outcome>', 'of a paid call: delivered, paid_no_content, unpaid, pending or unknown')
    .option('--network <network>', 'solana, base or tempo')
    .option('--team <team>', 'only those made under this team')
    .option('--metadata <key=value>', 'only with this label; can be repeated', collect)
    .option('-q, --search <text>', 'a part of the memo, an id or a signature')
    .option('--limit <count>', 'at most 200', '20')
    .option('--cursor <id>', 'go on after this payment')
    .option('--json', 'print JSON')
    .action(async (flags) => (await import('./commands/payments.js')).listPayments(flags));

  addObjectCommands(purser);

  purser
    .command('apply')
    .description(
      'create and change the teams, policies, wallets, webhooks and things for sale that a file describes; deletes nothing',
    )
    .option('-f, --file <file>', 'the YAML file, or - for standard input', 'purser.yaml')
    .option('--dry-run', 'only print the plan')
    .option(
      '--resend',
      'also send the secrets, headers and content that exist already, which cannot be compared',
    )
    .action(async (flags) => (await import('./commands/apply.js')).apply(flags));

  purser
    .command('listen')
    .description('print events as they happen, or forward them to a local URL, signed as real deliveries are')
    .option('--forward-to <url>', 'the receiver, such as http://localhost:3000/webhooks')
    .option('--events <names>', 'which events, separated by commas (default: all)')
    .option('--format <format>', 'standard, fixer, fervus, x402layer, agentwallex or slack')
    .option('--secret <secret>', 'the signing secret (default: derived from the API key, and printed)')
    .option('--agent <agent-id>', "only this agent's events")
    .addOption(new Option('--json', "print each event's body on a line").conflicts('forwardTo'))
    .action(async (flags) => (await import('./commands/listen.js')).listen(flags));

  purser
    .command('trigger <event>')
    .description(
      'send a test event, such as payment.settled, to the webhooks that subscribe to it and to `listen`',
    )
    .option('--agent <agent-id>', 'the agent that it names')
    .action(async (event, flags) => (await import('./commands/trigger.js')).trigger(event, flags));

  purser
    .command('mcp')
    .description("serve an agent's tools over MCP on stdio; needs an agent key")
    .action(async () => (await import('./commands/mcp.js')).mcp());
}
