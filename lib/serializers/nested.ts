// A field whose value is the rows of a one-to-many or a one-to-one relation, which are written with their parent.
import type { EntityMetadata } from 'typeorm';
import { ErrorBag } from '../common/error-bag.js';
import { ConfigurationError } from '../common/errors.js';
import { listOf } from '../common/types.js';
import { chooseFrom } from '../common/wording.js';
import { resolvePath } from '../sql/model/paths.js';
import type { Column, Relation } from '../sql/typeorm/builder.js';
import { valueIn } from './body-paths.js';
import type { ModelSerializer } from './model-serializer.js';
import { bodyKeyOf, type WritableOptions } from './options.js';
import type { Writable } from './writable.js';

/** One column of a child's primary key, as an item of a body gives it. */
interface KeyPart {
  readonly name: string;
  readonly column: Column;
  /** Set if a body may give it to a new child. */
  readonly writable: Writable | undefined;
}

export interface Nested {
  readonly relation: Relation;
  readonly serializer: ModelSerializer;
  readonly missing: NonNullable<WritableOptions<unknown>['missing']>;
  /** The child's relation to its parent. There is none if the parent's row holds the foreign key. */
  readonly toParent: Relation | undefined;
  /** The child's primary key, without the columns that its parent gives it. */
  readonly key: readonly KeyPart[];
  /** The child's writable fields, without those that would move it to another parent. */
  readonly writables: readonly Writable[];
}

const MISSING = ['delete', 'keep', 'unlink'];

export function nestedOf(metadata: EntityMetadata, path: string, options: Writable['options']): Nested {
  const refuse = (problem: string): never => {
    throw new ConfigurationError(`"${path}" cannot be nested. ${problem}`);
  };
  const { nested: serializer, missing = 'delete' } = options;
  const { relation, hops } = resolvePath(metadata, path);
  if (
    !relation ||
    hops.length > (relation.isWithJoinColumn ? 0 : 1) ||
    !(relation.isOneToMany || relation.isOneToOne)
  ) {
    return refuse(
      `It must be a one-to-many or a one-to-one relation of ${metadata.name}. Other relations are written by id.`,
    );
  }
  const child = relation.inverseEntityMetadata;
  if (typeof serializer?.writables !== 'function' || !serializer.isFor(child)) {
    return refuse(`Give "nested" a ModelSerializer of ${child.name}, declared before this one.`);
  }
  if (options.field ?? options.scope) {
    refuse('It takes no "field" or "scope". Put those in the serializer of the child.');
  }
  if (!MISSING.includes(missing)) refuse(`"missing" is "${missing}". ${chooseFrom(MISSING)}`);
  if (child.primaryColumns.length === 0) refuse(`${child.name} has no primary key.`);

  const toParent = relation.isWithJoinColumn ? undefined : relation.inverseRelation;
  const foreignKey = (toParent ?? relation).joinColumns;
  if (missing === 'unlink' && !foreignKey.some(({ isNullable }) => isNullable)) {
    refuse('"missing" is "unlink", but the foreign key may not be NULL. Choose "delete" or "keep".');
  }
  const isFromParent = ({ databaseName }: Column): boolean =>
    toParent !== undefined && foreignKey.some((column) => column.databaseName === databaseName);
  const writables = serializer
    .writables(child)
    .filter(
      ({ column, links }) =>
        !(column && isFromParent(column)) &&
        !(toParent === undefined && links.some((link) => link === relation.inverseRelation)),
    );
  const key = child.primaryColumns
    .filter((column) => !isFromParent(column))
    .map((column) => {
      const writable = writables.find((field) => field.column?.databaseName === column.databaseName);
      return { name: writable?.name ?? bodyKeyOf(serializer.options, column.propertyPath), column, writable };
    });
  return { relation, serializer, missing, toParent, key, writables };
}

/** Every nested field of these and of their children. */
export function nestedAmong(writables: readonly Writable[]): Nested[] {
  return writables.flatMap(({ nested }) => (nested ? [nested, ...nestedAmong(nested.writables)] : []));
}

/** How many rows a body has, with its nested ones. */
export function rowsIn(body: unknown, writables: readonly Writable[]): number {
  let rows = 1;
  for (const { name, nested } of writables) {
    const items = nested && new ErrorBag().attempt(() => valueIn(body, name));
    for (const item of listOf(items ?? [])) rows += rowsIn(item, nested!.writables);
  }
  return rows;
}
