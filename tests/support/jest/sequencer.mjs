import { createHash } from 'node:crypto';
import Sequencer from '@jest/test-sequencer';

const LONG =
  /(chaos|deadlines|in-flight|reorgs|strangers|limits|restores|release|faults|kills|deploy\w*)\.test\.ts$/;

export default class LongFirst extends Sequencer {
  sort(tests) {
    const seed = process.env.SHUFFLE_SEED;
    const place = ({ path }) =>
      createHash('sha256')
        .update(`${seed}/${path.split('/tests/').at(-1)}`)
        .digest()
        .readUInt32LE();
    if (seed) return tests.toSorted((a, b) => place(a) - place(b));
    // Without timings from an earlier run jest starts the largest files first, and these long ones are small.
    return super.sort(tests).toSorted((a, b) => LONG.test(b.path) - LONG.test(a.path));
  }
}
