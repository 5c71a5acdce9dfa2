import type { ReactNode } from 'react';
import { NotFoundError } from '../../../../clients/typescript/src/errors.js';
import { inPlainWords, messageOf } from '../text/errors.js';
import { Notice } from '../ui/notice.js';
import type { Query } from './query.js';
import { refresh } from './query.js';

function Failure({ error, isStale }: { error: unknown; isStale: boolean }): ReactNode {
  if (error instanceof NotFoundError) {
    return (
      <Notice tone="bad" title="Not found">
        {inPlainWords(error.message)}
      </Notice>
    );
  }
  const retry = (
    <button type="button" onClick={() => refresh()}>
      Try again
    </button>
  );
  return (
    <Notice
      tone="bad"
      title={isStale ? 'This may be out of date' : 'This could not be loaded'}
      action={retry}
    >
      {messageOf(error)}
    </Notice>
  );
}

interface Props<Data> {
  query: Query<Data>;
  children(data: Data): ReactNode;
}

/** A query's data, or what stands in for it while it loads or fails. */
export function Loaded<Data>({ query: { data, error }, children }: Props<Data>): ReactNode {
  if (data === undefined && !error) {
    return (
      <div className="loading" aria-busy="true">
        <span className="unseen">Loading</span>
        <i />
        <i />
        <i />
      </div>
    );
  }
  return (
    <>
      {Boolean(error) && <Failure error={error} isStale={data !== undefined} />}
      {data !== undefined && children(data)}
    </>
  );
}
