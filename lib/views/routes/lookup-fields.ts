import { isDate } from 'node:util/types';
import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { bodyKeyOf, entriesOf } from '../../serializers/options.js';
import { crossesMany, hasProperty, type Path, resolvePath } from '../../sql/model/paths.js';
import type { Declarations } from '../declarations/declarations.js';

/** A look-up value as it stands in a path, before it is encoded. */
export const asSegment = (value: unknown): string => (isDate(value) ? value.toISOString() : String(value));

/** Each parameter of a detail route's path, with the property that it looks up. */
export function lookupFieldsOf(
  route: { readonly declarations: Declarations },
  metadata: EntityMetadata,
): (readonly [parameter: string, path: Path])[] {
  const { primaryColumns, name } = metadata;
  const key =
    primaryColumns.length === 0 && metadata.hasColumnWithPropertyPath('id') ? 'id' : primaryColumns[0]?.propertyPath;
  const { lookupFields = primaryColumns.length <= 1 && key ? [['id', key] as const] : undefined } = route.declarations;
  if (!lookupFields) {
    const fields = primaryColumns.map(({ propertyName }) => `'${propertyName}'`).join(', ') || '…';
    throw new ConfigurationError(`${name} has no single primary key to look a row up by. Add @LookupField(${fields}).`);
  }
  return lookupFields.map(([parameter, text]) => {
    const path = resolvePath(metadata, text);
    if (crossesMany(path)) {
      throw new ConfigurationError(
        `A row cannot be looked up by "${text}", since it has many. Name a column or a to-one path.`,
      );
    }
    return [parameter, path];
  });
}

/** A look-up field, as an item of a bulk update gives it. */
interface ItemKey {
  /** The name in OpenAPI and in errors. */
  readonly name: string;
  /** Each name that is read, in order. */
  readonly names: readonly string[];
  readonly path: Path;
}

/**
 * The keys by which an item of a bulk update names its row. With no `@LookupField`, that is the primary key's property,
 * the name that shows it, or `id` if no other field has that name.
 */
export function itemKeysOf(route: { readonly declarations: Declarations }, metadata: EntityMetadata): ItemKey[] {
  const { lookupFields, serializer } = route.declarations;
  const { fields = [], writable = [] } = serializer?.options ?? {};
  const isFree = (name: string): boolean =>
    !hasProperty(metadata, name) && ![...entriesOf(fields), ...entriesOf(writable)].some(([other]) => other === name);
  return lookupFieldsOf(route, metadata).map(([parameter, path]) => {
    if (lookupFields) return { name: parameter, names: [parameter], path };
    const shown = bodyKeyOf({ fields }, path.text);
    return { name: path.text, names: [...new Set([path.text, shown, ...[parameter].filter(isFree)])], path };
  });
}
