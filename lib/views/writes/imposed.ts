import type { EntityMetadata } from 'typeorm';
import type { Validation } from '../../serializers/submission.js';
import type { Writable } from '../../serializers/writable.js';
import type { FoundParent } from '../request/parents.js';
import type { BodyLevel } from './body-level.js';

// The values that the server gives a row, whatever its body says: its parents, and the presets of its policies.

type Imposed = Pick<Validation, 'imposedOn' | 'isImposed'> & {
  /** The fields that a new row gets a value for. */
  readonly covered: readonly Writable[];
};

function columnsAt(metadata: EntityMetadata, path: string): string[] {
  const columns =
    metadata.findRelationWithPropertyPath(path)?.joinColumns ??
    metadata.findEmbeddedWithPropertyPath(path)?.columnsFromTree ??
    metadata.findColumnsWithPropertyPath(path);
  return columns.map(({ databaseName }) => databaseName);
}

export function imposedValues(
  { metadata, writables }: BodyLevel,
  parents: readonly FoundParent[],
  presets: Iterable<readonly [path: string, value: unknown]>,
): Imposed {
  const links = new Map(
    parents.flatMap(({ relations, row }) =>
      relations.length === 1 ? [[relations[0]!.propertyPath, row] as const] : [],
    ),
  );
  const forNew = new Map<string, unknown>([...presets, ...links]);
  const fieldsOf = (values: ReadonlyMap<string, unknown>): Writable[] => {
    const columns = [...values.keys()].flatMap((path) => columnsAt(metadata, path));
    return writables.filter(
      ({ path, column }) => values.has(path) || (column && columns.includes(column.databaseName)),
    );
  };
  const [covered, linked] = [fieldsOf(forNew), fieldsOf(links)];
  const none = new Map<string, unknown>();
  return {
    covered,
    imposedOn: (instance) => (instance ? none : forNew),
    isImposed: (field, instance) => (instance ? linked : covered).includes(field),
  };
}
