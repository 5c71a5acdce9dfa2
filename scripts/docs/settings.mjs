// Rewrites docs/reference/settings.md from the built schema. With --print it prints the page instead.
import { writeFileSync } from 'node:fs';
import { OTHER_SETTINGS, settingsSchema } from '../../dist/cli/settings.js';

/** @param {import('zod').ZodType} schema */
function defaultOf(schema) {
  if (!schema.safeParse(undefined).success) return 'required';
  const { defaultValue } = schema.def;
  return defaultValue ? `\`${defaultValue}\`` : '';
}

const servers = Object.entries(settingsSchema.shape).map(
  ([name, schema]) => `| \`${name}\` | ${defaultOf(schema)} | ${schema.description} |`,
);
const others = Object.entries(OTHER_SETTINGS).map(
  ([name, description]) => `| \`${name}\` | ${description} |`,
);

const page = `# Settings

<!-- Generated from cli/settings.ts by \`npm run docs\`. -->

Settings are environment variables. Every command also reads \`KEY=value\` lines from the file named with \`--env\`, or
else from \`.env\` in the working folder; the environment wins. The file may be UTF-8 or UTF-16, with any line endings.
A missing or wrong setting stops the command with its name and its fix, and \`purser doctor\` checks them all.

\`purser dev\` provides the required ones itself, takes the others from you, and writes the result to \`dev.env\` in its
data folder.

## The API and the workers

| Setting | Default | Meaning |
|---|---|---|
${servers.join('\n')}

## Temporal

Purser reads Temporal's own variables: \`TEMPORAL_ADDRESS\` (\`localhost:7233\`), \`TEMPORAL_NAMESPACE\` (\`default\`),
\`TEMPORAL_API_KEY\`, \`TEMPORAL_TLS\` and the \`TEMPORAL_TLS_*\` family. It reads a profile file only if
\`TEMPORAL_PROFILE\` or \`TEMPORAL_CONFIG_FILE\` is set. Give each installation a namespace of its own.

## Clients and tools

| Setting | Meaning |
|---|---|
${others.join('\n')}
`;

if (process.argv.includes('--print')) process.stdout.write(page);
else writeFileSync(new URL('../../docs/reference/settings.md', import.meta.url), page);
