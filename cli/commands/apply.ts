import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import pLimit from 'p-limit';
import type { Purser } from '../../clients/typescript/src/client.js';
import type { Outgoing } from '../../clients/typescript/src/transport.js';
import { SetupError } from '../../src/platform/errors.js';
import { parseManifest } from '../apply/file.js';
import type { Plan, Step } from '../apply/plan.js';
import { describeStep, planFor } from '../apply/plan.js';
import type { Stored } from '../apply/sections.js';
import { entriesOf, SECTION_NAMES, SECTIONS } from '../apply/sections.js';
import { withClient } from '../client-settings.js';
import { printable } from '../terminal.js';

const AT_ONCE = 8;

interface ApplyFlags {
  file: string;
  dryRun?: boolean;
  resend?: boolean;
}

async function readBytes(file: string): Promise<Buffer> {
  return (file === '-' ? buffer(process.stdin) : readFile(file)).catch((error) => {
    throw new SetupError(`${file} cannot be read (${error.code}).`);
  });
}

async function carryOut(
  purser: Purser,
  { policyIds }: Plan,
  { section, name, given, stored, fields }: Step,
): Promise<void> {
  const { policy, ...body } = Object.fromEntries(fields.map((field) => [field, given[field]]));
  if (policy !== undefined) body.policy_id = policy && policyIds.get(String(policy));
  const { path } = SECTIONS[section];
  const outgoing: Outgoing = stored
    ? { method: 'PATCH', path: `${path}/${stored.id}`, body }
    : { method: 'POST', path, body };
  // A change holds in Purser once it is stored, and the chain follows by itself.
  const saved = await purser.request<Stored>(outgoing, { async: true });
  if (section === 'policies') policyIds.set(name, saved.id);
  const isSecretNews = saved.signing_secret && !given.secret && saved.format !== 'slack';
  if (isSecretNews)
    console.log(`The signing secret of ${printable(name)}, shown only now: ${saved.signing_secret}`);
}

export async function apply({ file, dryRun, resend = false }: ApplyFlags): Promise<void> {
  const manifest = parseManifest(await readBytes(file), file, process.env);
  const entries = entriesOf(manifest);
  await withClient(async ({ purser }) => {
    const plan = await planFor(purser, manifest, entries, resend);
    if (plan.steps.length === 0) return console.log('Nothing to change.');
    console.log(plan.steps.map(describeStep).join('\n'));
    if (plan.refills.length > 0)
      console.log(
        `\nThis sets off refills from the treasury:\n${plan.refills.map((line) => `  ${printable(line)}`).join('\n')}`,
      );
    if (dryRun) return console.log('\nNothing was changed, since this is a dry run.');

    const problems: string[] = [];
    for (const section of SECTION_NAMES) {
      await pLimit(AT_ONCE).map(
        plan.steps.filter((step) => step.section === section),
        async (step) => {
          if (problems.length > 0) return;
          await carryOut(purser, plan, step).catch((error) =>
            problems.push(manifest.problemAt([section, step.name], error.message)),
          );
        },
      );
    }
    if (problems.length > 0)
      throw new SetupError(
        [...problems, 'Some changes may be made. Run this again to go on from there.'].join('\n'),
      );
    console.log(`\nChanged ${plan.steps.length} in all.`);
  });
}
