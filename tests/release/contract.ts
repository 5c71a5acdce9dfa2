import { purser } from '../../cli/command-line.js';
import { OTHER_SETTINGS, settingsSchema } from '../../cli/settings.js';
import { SEARCH_ATTRIBUTES } from '../../src/contracts/workflows/temporal.js';
import { createMetrics } from '../../src/server/operations/metrics.js';
import { idl } from '../support/product/networks.js';

const shapeOf = (value) => JSON.stringify(value, (name, member) => (name === 'docs' ? undefined : member));

function commandLines(command, path = command.name()) {
  return [
    `command ${path}`,
    ...command.options.map(({ long }) => `flag ${path} ${long}`),
    ...command.commands.flatMap((child) => commandLines(child, `${path} ${child.name()}`)),
  ];
}

/** A member's place counts, so new ones go at the end, or into the bytes that a wallet has in reserve. */
function memberLines({ name, type: { fields, variants } }) {
  const members = fields ?? variants;
  const reserve = members.findIndex((member) => member.name === 'reserved');
  return members
    .slice(0, reserve === -1 ? undefined : reserve)
    .map((member, index) => `type ${name} ${index} ${shapeOf(member)}`);
}

/** What scripts and on-chain callers rely on besides the API and the SDK. `offers` may grow and `needs` may shrink. */
export function contractOfToday(services) {
  const settings = Object.entries(settingsSchema.shape);
  const metrics = createMetrics(services).getMetricsAsArray();
  return {
    offers: [
      ...commandLines(purser),
      ...Object.keys({ ...settingsSchema.shape, ...OTHER_SETTINGS }).map((name) => `setting ${name}`),
      ...metrics.filter(({ name }) => name.startsWith('purser_')).map(({ name }) => `metric ${name}`),
      ...Object.entries(SEARCH_ATTRIBUTES).map(([name, type]) => `search attribute ${name} ${type}`),
      ...idl.instructions.map((instruction) => `instruction ${shapeOf(instruction)}`),
      ...idl.accounts.map((account) => `account ${shapeOf(account)}`),
      ...idl.events.map((event) => `event ${shapeOf(event)}`),
      ...idl.errors.map(({ code, name }) => `error ${code} ${name}`),
      ...idl.types.flatMap(memberLines),
    ],
    needs: settings.filter(([, schema]) => !schema.safeParse(undefined).success).map(([name]) => name),
  };
}
