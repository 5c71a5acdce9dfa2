import type { MouseEvent, ReactNode } from 'react';
import { Link } from 'wouter';
import { navigate } from '../navigation/location.js';

export interface Column<Row> {
  name: string;
  cell(row: Row): ReactNode;
  /** A `name` wraps, `long` does so later, and `text` is cut short after two lines. `actions` has no visible heading. */
  kind?: 'number' | 'name' | 'long' | 'text' | 'actions';
}

const WRAPPINGS: Record<string, string> = { name: 'wrapped', long: 'wrapped long', text: 'clipped' };

export interface TableProps<Row> {
  columns: Column<Row>[];
  /** The page that a row opens. Its first cell is the link. */
  pathOf?(row: Row): string;
}

function openRow(event: MouseEvent, path: string): void {
  const isOnControl = event.target instanceof Element && event.target.closest('a, button, dialog');
  if (!isOnControl && !getSelection()?.toString()) navigate(path);
}

function Cell<Row>({
  column,
  row,
  to,
}: {
  column: Column<Row>;
  row: Row;
  to: string | undefined;
}): ReactNode {
  const { name, kind, cell } = column;
  const content = to ? <Link to={to}>{cell(row)}</Link> : cell(row);
  const wrapping = kind && WRAPPINGS[kind];
  return (
    <td data-name={name} className={kind && `${kind}-cell`}>
      {wrapping && content ? <span className={wrapping}>{content}</span> : content}
    </td>
  );
}

export function Table<Row extends { id: string }>(props: TableProps<Row> & { rows: Row[] }): ReactNode {
  const { columns, rows, pathOf } = props;
  return (
    <div className="table">
      <table>
        <thead>
          <tr>
            {columns.map(({ name, kind }) => (
              <th key={name} scope="col" className={kind && `${kind}-cell`}>
                <span className={kind === 'actions' ? 'unseen' : undefined}>{name}</span>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr
              key={row.id}
              className={pathOf && 'opens'}
              onClick={pathOf && ((event) => openRow(event, pathOf(row)))}
            >
              {columns.map((column, index) => (
                <Cell
                  key={column.name}
                  column={column}
                  row={row}
                  to={index === 0 ? pathOf?.(row) : undefined}
                />
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
