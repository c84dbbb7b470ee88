import type { VNode } from 'preact';
import { useRowName } from '../api/related.js';
import { isList, isRow, own, type Row, textOf, valueAt } from '../data.js';
import type { Resource } from '../description.js';
import { type Column, columnsOf, shownAmong } from '../table/columns.js';
import { Table } from '../table/table.js';
import { RowLink, Value } from '../ui/value.js';
import { titleOf } from '../words.js';

function Property({
  row,
  column: { path, title, owner },
  links,
}: {
  row: Row;
  column: Column;
  links: Resource['links'];
}): VNode {
  const value = valueAt(row, path);
  const link = typeof value === 'object' ? undefined : own(links, path);
  const name = useRowName(link, value);
  let shown = <Value value={value} path={path} links={links} />;
  if (name) {
    shown = (
      <RowLink link={link} value={value}>
        {name} <span class="muted">#{textOf(value)}</span>
      </RowLink>
    );
  } else if (isRow(value) && !own(links, path)) shown = <pre>{JSON.stringify(value, null, 2)}</pre>;
  else if (owner && textOf(value) !== '') {
    shown = (
      <RowLink link={owner.link} value={valueAt(row, owner.path)}>
        {textOf(value)}
      </RowLink>
    );
  }
  return (
    <div>
      <dt>{title}</dt>
      <dd>{shown}</dd>
    </div>
  );
}

function Children({ path, rows, resource }: { path: string; rows: readonly Row[]; resource: Resource }): VNode {
  const link = own(resource.links, path);
  const columns = shownAmong(columnsOf(rows, resource, `${path}.`)).map((column) =>
    link?.field === column.path ? { ...column, owner: { path: column.path, link } } : column,
  );
  return (
    <div class="children">
      <h3>
        {titleOf(path)} <span class="count">{rows.length}</span>
      </h3>
      <Table label={titleOf(path)} rows={rows} columns={columns} links={resource.links} prefix={`${path}.`} />
    </div>
  );
}

/** A row's fields, and a table for each list of rows in it. */
export function Detail({ row, resource }: { row: Row; resource: Resource }): VNode {
  const columns = shownAmong(columnsOf([row], resource));
  const rowsAt = ({ path }: Column): readonly Row[] | undefined => {
    const value = valueAt(row, path);
    return isList(value) && value.length > 0 && value.every(isRow) ? value : undefined;
  };
  return (
    <>
      <dl class="properties">
        {columns.map(
          (column) =>
            !rowsAt(column) && <Property key={column.path} row={row} column={column} links={resource.links} />,
        )}
      </dl>
      {columns.map(
        (column) =>
          rowsAt(column) && (
            <Children key={column.path} path={column.path} rows={rowsAt(column)!} resource={resource} />
          ),
      )}
    </>
  );
}
