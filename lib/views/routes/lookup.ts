import { isDate } from 'node:util/types';
import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { crossesMany, type Path, resolvePath } from '../../sql/model/paths.js';
import type { Declarations } from '../decorators/declarations.js';

/** What a look-up depends on. */
interface RouteShape {
  readonly declarations: Declarations;
}

/** A look-up value as it stands in a path, before it is encoded. */
export const asSegment = (value: unknown): string => (isDate(value) ? value.toISOString() : String(value));

/** Each parameter of a detail route's path, with the property that it looks up. */
export function lookupOf(route: RouteShape, metadata: EntityMetadata): (readonly [parameter: string, path: Path])[] {
  const { primaryColumns, name } = metadata;
  const key =
    primaryColumns.length === 0 && metadata.hasColumnWithPropertyPath('id') ? 'id' : primaryColumns[0]?.propertyPath;
  const { lookup = primaryColumns.length <= 1 && key ? [['id', key] as const] : undefined } = route.declarations;
  if (!lookup) {
    const fields = primaryColumns.map(({ propertyName }) => `'${propertyName}'`).join(', ') || '…';
    throw new ConfigurationError(`${name} has no single primary key to look a row up by. Add @LookupField(${fields}).`);
  }
  return lookup.map(([parameter, text]) => {
    const path = resolvePath(metadata, text);
    if (crossesMany(path)) {
      throw new ConfigurationError(
        `A row cannot be looked up by "${text}", since it has many. Name a column or a to-one path.`,
      );
    }
    return [parameter, path];
  });
}
