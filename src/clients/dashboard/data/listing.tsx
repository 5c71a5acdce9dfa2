import type { ReactNode } from 'react';
import { useEffect, useId } from 'react';
import type { Purser } from '../../../../clients/typescript/src/client.js';
import type { Page } from '../../../../clients/typescript/src/types.js';
import { changeSearch, useSearch } from '../navigation/location.js';
import { Table, type TableProps } from '../ui/table.js';
import { Loaded } from './loaded.js';
import { type Pace, useApi } from './query.js';

const PAGE_SIZE = 25;
/** "Newer" goes back this many pages, and then to the first. */
const MAX_TRAIL = 40;

interface Props<Row> extends TableProps<NoInfer<Row>> {
  load(purser: Purser, page: { limit: number; cursor?: string }): Promise<Page<Row>>;
  /** The values that `load` depends on. */
  filters?: unknown[];
  /** The address's parameter that holds the cursors. Lists on one page each need their own. */
  parameter?: string;
  size?: number;
  pace?: Pace;
  empty: ReactNode;
}

/** A list of the API as a table, a page at a time. */
export function Listing<Row extends { id: string }>(props: Props<Row>): ReactNode {
  const { load, filters = [], parameter = 'page', size = PAGE_SIZE, pace, empty, ...table } = props;
  const trail = useSearch().get(parameter)?.split('.') ?? [];
  const cursor = trail.at(-1);
  const key = [useId(), filters, cursor];
  const query = useApi(key, (purser) => load(purser, { limit: size, cursor }), pace);
  const next = query.data?.next_cursor;

  function turnTo(cursors: string[]): void {
    changeSearch({ [parameter]: cursors.slice(-MAX_TRAIL).join('.') });
  }

  // Its last row may have gone, as when a payment is approved, while the pages before it have more.
  const isPastTheEnd = cursor !== undefined && query.data?.data.length === 0;
  useEffect(() => {
    if (isPastTheEnd) turnTo(trail.slice(0, -1));
  });

  // `aria-disabled`, since a disabled button would drop the keyboard's focus.
  return (
    <>
      <Loaded query={query}>
        {({ data }) => (data.length > 0 ? <Table {...table} rows={data} /> : !isPastTheEnd && empty)}
      </Loaded>
      {(cursor || next) && (
        <footer>
          <div className="actions">
            <button type="button" aria-disabled={!cursor} onClick={() => turnTo(trail.slice(0, -1))}>
              Newer
            </button>
            <button type="button" aria-disabled={!next} onClick={() => next && turnTo([...trail, next])}>
              Older
            </button>
          </div>
        </footer>
      )}
    </>
  );
}
