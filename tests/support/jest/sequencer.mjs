import Sequencer from '@jest/test-sequencer';

const SLOW = /(kills|deadlines|storefront|lanes|fees|notice|chores|dev)\.test\.ts$/;

/** Without timings from an earlier run jest starts the largest files first, and these slow ones are small. */
export default class SlowFirst extends Sequencer {
  sort(tests) {
    return super.sort(tests).toSorted((a, b) => SLOW.test(b.path) - SLOW.test(a.path));
  }
}
