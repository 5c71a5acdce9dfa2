import { z } from 'zod';
import { text } from './fields.js';

const MAX_KEYS = 20;
const MAX_KEY_LENGTH = 40;
const MAX_VALUE_LENGTH = 500;

export const metadata = z
  .record(z.string(), text(MAX_VALUE_LENGTH))
  .superRefine((given, context) => {
    const keys = Object.keys(given);
    if (keys.length > MAX_KEYS) context.addIssue(`must hold at most ${MAX_KEYS} keys`);
    // A filter names a key between brackets.
    const unfit = keys.find((key) => key === '' || key.length > MAX_KEY_LENGTH || /[[\]]/.test(key));
    if (unfit === undefined) return;
    context.addIssue(
      `has the key ${JSON.stringify(unfit.slice(0, 50))}; a key has 1 to ${MAX_KEY_LENGTH} characters and no square brackets`,
    );
  })
  .meta({
    description: `Your own labels, which stay off the chain: at most ${MAX_KEYS} keys of ${MAX_KEY_LENGTH} characters, with values of ${MAX_VALUE_LENGTH}.`,
    examples: [{ order: '1042' }],
  });
export type Metadata = z.output<typeof metadata>;
