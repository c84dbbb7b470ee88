import type { VNode } from 'preact';
import type { Choice } from '../description.js';
import { update, type Values } from '../state/address.js';
import { Menu } from '../ui/menu.js';
import { titleOf } from '../words.js';
import type { Column } from './columns.js';

const toggled = (names: readonly string[], name: string): string[] =>
  names.includes(name) ? names.filter((other) => other !== name) : [...names, name];

interface Props {
  readonly columns: readonly Column[];
  readonly shown: readonly Column[];
  readonly expand: Choice | undefined;
  readonly values: Values;
}

export function ColumnMenu({ columns, shown, expand, values }: Props): VNode {
  const paths = shown.map(({ path }) => path);
  const expanded = (expand && values.get(expand.parameter)) ?? [];
  return (
    <Menu icon="columns" label="Columns">
      {columns.map(({ path }) => (
        <label key={path} class="check">
          <input
            type="checkbox"
            checked={paths.includes(path)}
            disabled={paths.length === 1 && paths[0] === path}
            onChange={() => update({ '~columns': toggled(paths, path) })}
          />
          {titleOf(path)}
        </label>
      ))}
      {expand && <hr />}
      {expand?.names?.map((name) => (
        <label key={`expand ${name}`} class="check">
          <input
            type="checkbox"
            checked={expanded.includes(name)}
            onChange={() => update({ [expand.parameter]: toggled(expanded, name), '~columns': undefined })}
          />
          Expand {titleOf(name).toLowerCase()}
        </label>
      ))}
    </Menu>
  );
}
