import type { ReactNode } from 'react';
import type { Actor } from '../../../../clients/typescript/src/types.js';
import { fullTime } from '../text/times.js';
import { abridged } from '../text/words.js';
import { Fact } from '../ui/facts.js';

export function actorName({ type, name, key_id, key_hint, member }: Actor): string {
  if (type === 'member') return member ?? '';
  if (type === 'key')
    return (
      (name || (key_hint ? `the key …${key_hint}` : abridged(key_id ?? ''))) + (member ? ` (${member})` : '')
    );
  if (type === 'cli') return name ? `${name}, by a command` : 'a command';
  if (type === 'signal' && name) return `${name} (unverified), by a signal to Temporal`;
  return { signal: 'a signal to Temporal', guardian: 'the guardian', purser: 'Purser' }[type];
}

export function ActorFact({ name, actor }: { name: string; actor: Actor | null }): ReactNode {
  return <Fact name={name}>{actor && `${actorName(actor)}, ${fullTime(actor.at)}`}</Fact>;
}
