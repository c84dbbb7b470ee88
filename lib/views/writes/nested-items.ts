// Matches the nested items of bodies with stored children. It takes the same few queries however many there are.
import type { ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { ALL } from '../../common/errors.js';
import { isList, isRecord, listOf } from '../../common/types.js';
import { refuse } from '../../fields/field.js';
import { isBlank } from '../../params/params.js';
import { setIn, valueIn } from '../../serializers/body-paths.js';
import { idIn } from '../../serializers/clean.js';
import type { Nested } from '../../serializers/nested.js';
import { noRowWith } from '../../serializers/related.js';
import type { Submission } from '../../serializers/submission.js';
import type { Writable } from '../../serializers/writable.js';
import { builderWithDeleted } from '../../sql/builders/create.js';
import { withKeys } from '../../sql/builders/page-query.js';
import { codecOf } from '../../sql/columns/codec.js';
import { keyField } from '../../sql/columns/fields.js';
import { typeOf } from '../../sql/columns/type-of.js';
import { isMany } from '../../sql/model/paths.js';
import { columnValueOf } from '../../sql/model/properties.js';
import { Selection } from '../../sql/model/selection.js';
import type { SqlOptions } from '../../sql/options.js';
import { Rows } from '../../sql/reads/rows.js';
import { storedValueOf } from '../../sql/typeorm/driver.js';
import { OWN_COLUMNS } from '../../sql/visibility/visibility.js';
import type { RequestContext } from '../request/context.js';
import { relatedWith } from '../steps/related.js';

/** An item, with the key that it names a child by, if it has a whole one. */
interface KeyedItem {
  readonly body: unknown;
  readonly key: readonly unknown[] | undefined;
  readonly errors: ErrorBag;
}

const textOf = ({ key }: Nested, values: readonly unknown[]): string =>
  JSON.stringify(key.map(({ column }, index) => codecOf(column).keyOf(values[index])));

const keyTextOf = (nested: Nested, row: ObjectLiteral): string =>
  textOf(
    nested,
    nested.key.map(({ column }) => columnValueOf(column, row)),
  );

function readItem({ key }: Nested, sent: unknown, options: SqlOptions): KeyedItem {
  const errors = new ErrorBag();
  // A reply may show the children by their ids.
  const isId = key.length === 1 && (typeof sent === 'string' || typeof sent === 'number');
  const values = key.map(({ name, column, writable }) =>
    errors.attempt(() => {
      const given = isId ? sent : isRecord(sent) ? valueIn(sent, name) : undefined;
      if (given === null || isBlank(given)) return undefined;
      return keyField(typeOf(column)).clean(writable?.related ? idIn(writable, given) : given, options);
    }, name),
  );
  return { body: isId ? undefined : (sent ?? null), key: values.includes(undefined) ? undefined : values, errors };
}

/** The keys among these that some row already has, even a hidden or a deleted one. */
async function takenKeys(
  context: RequestContext,
  nested: Nested,
  keys: readonly (readonly unknown[])[],
): Promise<Set<string>> {
  const child = nested.relation.inverseEntityMetadata;
  // If the child's key includes its parent's, no child of another parent can have it.
  if (keys.length === 0 || nested.key.length < child.primaryColumns.length) return new Set();
  const selection = new Selection(child).withKey;
  const stored = keys.map((key) => nested.key.map(({ column }, index) => storedValueOf(column, key[index])));
  const rows = await new Rows(withKeys(builderWithDeleted(child), stored), {
    ...OWN_COLUMNS,
    database: context.database,
    selection,
  }).all();
  return new Set(rows.map((row) => keyTextOf(nested, row)));
}

function itemsIn({ name, nested, required }: Writable, { body, errors }: Submission): readonly unknown[] | undefined {
  return errors.attempt(() => {
    const sent = valueIn(body, name);
    if (sent === undefined) return undefined;
    if (isMany(nested!.relation)) return isList(sent) ? sent : refuse('Enter a list of objects.');
    if (isList(sent)) refuse('Enter one object, and not a list.');
    return sent === null && required ? refuse('This field may not be null.') : listOf(sent ?? []);
  }, name);
}

/**
 * Gives each body that has the field its `children`, which are not validated yet. For example, an invoice has the lines
 * 1 and 2:
 *
 *   { id: 1, quantity: 3 }  changes line 1.
 *   2                       keeps line 2 as it is.
 *   { quantity: 1 }         creates a line.
 *   { id: 9 }               is an error, unless the key is writable and no row has it. Then it creates line 9.
 *
 * With `merges`, an item that has no key changes the parent's only child.
 */
export async function matchChildren(
  context: RequestContext,
  field: Writable,
  parents: readonly Submission[],
  { merges }: { merges: boolean },
): Promise<void> {
  const nested = field.nested!;
  const sent = parents.flatMap((parent) => {
    const items = isRecord(parent.body) && !parent.errors.has(field.name) ? itemsIn(field, parent) : undefined;
    return items ? [{ parent, items: items.map((item) => readItem(nested, item, context.route.options)) }] : [];
  });
  const instances = sent.flatMap(({ parent, items }) => (parent.instance && items.length > 0 ? parent.instance : []));
  const keys = sent.flatMap(({ items }) => items.flatMap(({ key }) => (key ? [key] : [])));
  const columns = nested.key.map(({ column }) => column);
  const shown = instances.length > 0 ? await relatedWith(context, nested.relation, instances, columns, keys) : [];
  const childrenOf = new Map(
    instances.map((row, index) => [row, new Map(shown[index]!.map((child) => [keyTextOf(nested, child), child]))]),
  );
  const find = ({ instance }: Submission, key: KeyedItem['key']): ObjectLiteral | undefined => {
    const children = instance && childrenOf.get(instance);
    if (key) return children?.get(textOf(nested, key));
    return merges ? [...(children?.values() ?? [])][0] : undefined;
  };

  const mayCreate = nested.key.every(({ writable }) => writable);
  const unknown = sent.flatMap(({ parent, items }) =>
    items.flatMap(({ key }) => (key?.length && !find(parent, key) ? [key] : [])),
  );
  const taken = mayCreate ? await takenKeys(context, nested, unknown) : undefined;
  for (const { parent, items } of sent) {
    const named = new Set<string>();
    const children = items.map(({ body, key, errors }): Submission => {
      const instance = find(parent, key);
      const [at, text] = [nested.key[0]?.name ?? ALL, key && textOf(nested, key)];
      if (key && !instance && (!taken || taken.has(text!) || body === undefined)) errors.add(at, noRowWith(key[0]));
      else if (text !== undefined && named.has(text)) errors.add(at, 'An earlier item names the same row.');
      if (text !== undefined) named.add(text);
      const data = {};
      for (const { column } of instance ? nested.key : []) {
        setIn(data, column.propertyPath, columnValueOf(column, instance!));
      }
      return { body, instance, errors, data, children: new Map() };
    });
    parent.children.set(field, children);
  }
}
