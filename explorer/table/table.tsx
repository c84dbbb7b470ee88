import type { VNode } from 'preact';
import { type Row, textOf, valueAt } from '../data.js';
import type { Resource } from '../description.js';
import { Icon } from '../ui/icon.js';
import { RowLink, Value } from '../ui/value.js';
import type { Column } from './columns.js';

export interface Sorting {
  /** Such as `-total`. */
  readonly terms: readonly string[];
  /** What rows can be ordered by. If it is not known, every column is offered. */
  readonly names: readonly string[] | undefined;
  readonly onChange: (terms: readonly string[]) => void;
}

/** A click goes from ascending to descending to unsorted. With Shift, the other columns keep their order. */
function Heading({ column, sorting }: { column: Column; sorting: Sorting | undefined }): VNode {
  const name = column.path.replaceAll('.', '__');
  const align = column.isNumber ? 'number' : undefined;
  if (!sorting || sorting.names?.includes(name) === false) {
    return (
      <th scope="col" class={align}>
        {column.title}
      </th>
    );
  }
  const { terms, onChange } = sorting;
  const term = terms.find((candidate) => candidate === name || candidate === `-${name}`);
  const next = term === undefined ? [name] : term === name ? [`-${name}`] : [];
  const beside = term === undefined ? [...terms, name] : terms.flatMap((other) => (other === term ? next : other));
  return (
    <th scope="col" class={align} aria-sort={term ? (term === name ? 'ascending' : 'descending') : undefined}>
      <button type="button" onClick={({ shiftKey }) => onChange(shiftKey ? beside : next)}>
        {column.title}
        <Icon name={term ? (term === name ? 'up' : 'down') : 'sort'} />
      </button>
    </th>
  );
}

interface Props {
  readonly label: string;
  readonly rows: readonly Row[];
  readonly columns: readonly Column[];
  readonly links: Resource['links'];
  readonly prefix?: string;
  readonly sorting?: Sorting;
  /** Where the page shows a row's detail. */
  readonly hrefOf?: (row: Row, index: number) => string;
}

function openRow({ target, currentTarget }: MouseEvent): void {
  if ((target as Element).closest('a') || getSelection()?.type === 'Range') return;
  const link = (currentTarget as Element).querySelector<HTMLElement>('a.open');
  link?.focus();
  link?.click();
}

export function Table({ label, rows, columns, links, prefix = '', sorting, hrefOf }: Props): VNode {
  const cell = (row: Row, { path, owner, isNumber }: Column): VNode => {
    const value = valueAt(row, path);
    return (
      <td
        class={isNumber ? 'number' : undefined}
        title={typeof value === 'string' && value.length > 30 ? value : undefined}
      >
        {owner && textOf(value) !== '' ? (
          <RowLink link={owner.link} value={valueAt(row, owner.path)}>
            {textOf(value)}
          </RowLink>
        ) : (
          <Value value={value} path={prefix + path} links={links} isBrief />
        )}
      </td>
    );
  };
  return (
    <div class="table-frame" tabIndex={0} role="group" aria-label={label}>
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <Heading key={column.path} column={column} sorting={sorting} />
            ))}
            {hrefOf && (
              <th scope="col" class="opener">
                <span class="unseen">Detail</span>
              </th>
            )}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr class={hrefOf && 'opens'} onClick={openRow}>
              {columns.map((column) => cell(row, column))}
              {hrefOf && (
                <td class="opener">
                  <a class="open" href={hrefOf(row, index)} aria-label={`Open row ${index + 1}`}>
                    <Icon name="right" />
                  </a>
                </td>
              )}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
