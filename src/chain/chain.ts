import type { Cluster } from './cluster.js';

export interface Chain {
  readonly cluster: Cluster;
}
