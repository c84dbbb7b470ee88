import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ConfigurationError } from '../common/errors.js';
import { ChoiceField, ListField } from '../fields/choices.js';
import type { Field } from '../fields/field.js';
import { asField } from '../fields/standard-schema.js';
import { dotted } from '../q/lookups.js';
import { inputField, keyField } from '../sql/columns/fields.js';
import { typeOf } from '../sql/columns/type-of.js';
import { joinColumnsOf } from '../sql/compiler/row.js';
import { hasProperty, keyColumns, relationsThrough, resolvePath } from '../sql/model/paths.js';
import type { Column, Relation } from '../sql/typeorm/builder.js';
import { isExcludedIn } from './excluded.js';
import { declaredNames } from './input-schema.js';
import { type Nested, nestedOf } from './nested.js';
import { entriesOf, type SerializerOptions, type WritableOptions } from './options.js';

/** One field that a body may set. */
export interface Writable {
  /** Its place in the body, with dots. */
  readonly name: string;
  /** Its place in the entity, with dots. */
  readonly path: string;
  /** The developer's own field, if there is one, and then the column's. */
  readonly fields: readonly Field[];
  readonly required: boolean;
  /** `@Exclude` keeps it out of the embedded entity that a reply shows, so a PUT need not repeat it. */
  readonly excluded?: boolean;
  readonly nullable: boolean;
  /** The empty text is a value, and not the lack of one. */
  readonly textual: boolean;
  readonly column?: Column;
  /** Set if the value names related rows. `asRows` is false where the property is the foreign key itself. */
  readonly related?: { readonly relation: Relation; readonly key: Column; readonly asRows: boolean };
  /** Set if the value holds rows to write. */
  readonly nested?: Nested;
  /** Each relation whose link the value sets, or is a part of. */
  readonly links: readonly Relation[];
  readonly options: WritableOptions<ObjectLiteral>;
}

function isAutomatic({
  isGenerated,
  isCreateDate,
  isUpdateDate,
  isDeleteDate,
  isVersion,
  isVirtualProperty,
  asExpression,
}: Column): boolean {
  return (
    isGenerated ||
    isCreateDate ||
    isUpdateDate ||
    isDeleteDate ||
    isVersion ||
    isVirtualProperty ||
    asExpression !== undefined
  );
}

export function isRequired(column: Column): boolean {
  const { isNullable, isInsert, isDiscriminator } = column;
  return !isNullable && column.default === undefined && isInsert && !isDiscriminator && !isAutomatic(column);
}

/** The column of a relation's foreign key that holds the related row's id. */
function idColumnOf(relation: Relation): Column {
  const { near } = joinColumnsOf(relation);
  const [column] = (near.length === 1 ? near[0] : near.find(([, there]) => there.isPrimary)) ?? [];
  if (column) return column;
  throw new ConfigurationError(
    `"${relation.propertyPath}" cannot be writable, since no column of its foreign key holds the related row's id. Make those columns writable instead.`,
  );
}

/** A value of a body that is no property of the entity. */
export function unboundField(name: string, options: Writable['options'] = {}): Writable {
  const fields = options.field ? [asField(options.field)] : [];
  return {
    name,
    path: name,
    fields,
    required: options.required ?? false,
    nullable: !options.required,
    textual: true,
    links: [],
    options,
  };
}

function resolveWritable(
  metadata: EntityMetadata,
  name: string,
  path: string,
  options: Writable['options'],
  fromInput: boolean,
): Writable | undefined {
  if ('nested' in options) {
    const nested = nestedOf(metadata, path, options);
    const required = options.required ?? (nested.relation.isWithJoinColumn && !nested.relation.isNullable);
    return { name, path, fields: [], required, nullable: !required, textual: false, nested, links: [], options };
  }
  const own = options.field ? [asField(options.field)] : [];
  const relationId = metadata.relationIds.find(({ propertyName }) => propertyName === path);
  if (relationId && !options.field && !fromInput && !hasProperty(metadata, path)) {
    const relation = relationId.relation.propertyPath;
    throw new ConfigurationError(
      `"${path}" cannot be writable, since it is a @RelationId, which TypeORM only reads. Make the relation writable instead: "${relation}", or { ${name}: { path: '${relation}' } } to keep this name.`,
    );
  }
  if ((options.field || fromInput) && !hasProperty(metadata, path)) {
    return { ...unboundField(name, options), path };
  }

  const { relation: named, hops, keys, ...end } = resolvePath(metadata, path);
  const many = named?.isManyToMany === true;
  if (named?.isWithJoinColumn && hops.length === 0 && keyColumns(named.inverseEntityMetadata).length > 1) {
    const columns = named.joinColumns.map(
      ({ propertyPath, isVirtual, databaseName }) => `"${isVirtual ? databaseName : propertyPath}"`,
    );
    throw new ConfigurationError(
      `"${path}" cannot be writable, since ${named.inverseEntityMetadata.name} has a composite primary key. Make the columns of the foreign key writable instead, each with a @Column of its own: ${columns.join(', ')}.`,
    );
  }
  if (
    keys.length > 0 ||
    hops.length > (many ? 1 : 0) ||
    (named && keyColumns(named.inverseEntityMetadata).length > 1)
  ) {
    throw new ConfigurationError(
      `"${path}" cannot be writable. A body sets columns of ${metadata.name} itself, and many-to-one, owned one-to-one and many-to-many relations by a single id. To write the rows of a one-to-many or a one-to-one, give it a "nested" serializer.`,
    );
  }
  const column = named?.isWithJoinColumn ? idColumnOf(named) : end.column!;
  if (!named && isAutomatic(column)) return undefined;
  const links = many ? [named] : relationsThrough(metadata, column);
  const relation = named ?? links.find(({ joinColumns }) => joinColumns.length === 1);
  const key =
    relation &&
    (many ? column : joinColumnsOf(relation).near.find(([here]) => here.databaseName === column.databaseName)![1]);
  const related = relation && { relation, key: key!, asRows: named !== undefined };
  if (options.scope && links.length === 0) {
    throw new ConfigurationError(`"${path}" has a "scope", but is no relation. Use "validate" instead.`);
  }
  const type = typeOf(named ? key! : column);
  const kinds = [metadata, ...metadata.childEntityMetadatas].flatMap(
    ({ discriminatorValue }) => discriminatorValue ?? [],
  );
  const field = related
    ? keyField(type)
    : column.isDiscriminator
      ? new ChoiceField({ choices: kinds })
      : inputField(type);
  const nullable = !many && column.isNullable;
  return {
    name,
    path,
    fields: [...own, many ? new ListField(field) : field],
    required: options.required ?? (!many && isRequired(column)),
    nullable,
    textual: !related && !type.array && (type.kind === 'text' || type.kind === 'json'),
    column: many ? undefined : column,
    related,
    links,
    options,
  };
}

/** The writable fields. Columns that the database or TypeORM fills, such as a generated key, never are. */
export function writablesOf(
  metadata: EntityMetadata,
  { fields, writable, input }: SerializerOptions<ObjectLiteral>,
): Writable[] {
  const renamed = new Map(entriesOf(fields).filter(([, source]) => typeof source === 'string') as [string, string][]);
  return entriesOf(writable ?? (input ? declaredNames(input) : [])).flatMap(([name, options = {}]) => {
    const path = dotted(options.path ?? renamed.get(name) ?? name);
    const columns = metadata.findEmbeddedWithPropertyPath(path)?.columnsFromTree.filter(({ isVirtual }) => !isVirtual);
    if (!columns) return resolveWritable(metadata, name, path, options, input !== undefined) ?? [];
    return columns.flatMap((column) => {
      const part = column.propertyPath.slice(path.length);
      const field = resolveWritable(metadata, name + part, path + part, options, input !== undefined);
      return field ? { ...field, excluded: isExcludedIn(path, column) } : [];
    });
  });
}
