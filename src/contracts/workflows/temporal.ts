// Files in this folder import nothing outside it: workflows, routes and the SDK all share them.

export const TASK_QUEUE = 'purser';
/** Sends that may hang get their own slots, so that they never hold up a payment. */
export const SLOW_TASK_QUEUE = 'purser-slow-deliveries';

export const SEARCH_ATTRIBUTES = {
  AgentId: 'Keyword',
  WebhookId: 'Keyword',
  EventType: 'Keyword',
  Outcome: 'Keyword',
  EventId: 'KeywordList',
  ToAgentId: 'Keyword',
} as const;

/** A namespace set up for release 1.1.0 lacks this one. Purser works without it if it may not add it. */
export const OPTIONAL_ATTRIBUTE = 'ToAgentId';

export type Labels = {
  -readonly [Name in keyof typeof SEARCH_ATTRIBUTES]?: (typeof SEARCH_ATTRIBUTES)[Name] extends 'Keyword'
    ? string
    : string[];
};

type LabelPair =
  | { key: { name: string; type: 'KEYWORD' }; value: string }
  | { key: { name: string; type: 'KEYWORD_LIST' }; value: string[] };

/** Labels as Temporal's typed search attributes. */
export function labelPairs(labels: Labels): LabelPair[] {
  return Object.entries(labels).flatMap(([name, value]): LabelPair[] => {
    if (Array.isArray(value)) return [{ key: { name, type: 'KEYWORD_LIST' }, value }];
    return value === undefined ? [] : [{ key: { name, type: 'KEYWORD' }, value }];
  });
}

/** A workflow's place in the start queue. Organisations take turns, and so do the lanes of each. */
export interface Turn {
  orgId: string;
  lane: string;
}

/** Anyone with the Temporal UI can read this, so it must hold no secret, body or full URL. */
export interface WorkflowStart {
  /** The name under which `workflows/index.ts` exports the workflow. */
  type: string;
  id: string;
  input: object;
  labels?: Labels;
  /** One line for the Temporal UI. */
  summary?: string;
  /** Set for a workflow that spends. Any other, such as a freeze, starts at once. */
  turn?: Turn;
}

/** What an activity returns when its network is slow. The workflow runs it again after a timer. */
export const WAITING = 'waiting for the network';
export type Waiting = typeof WAITING;
