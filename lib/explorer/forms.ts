// Describes the form of a write, from the schema of its body.
import type { EntityMetadata } from 'typeorm';
import type { Schema } from '../common/openapi.js';
import type { ModelSerializer } from '../serializers/model-serializer.js';
import { bodyKeyOf } from '../serializers/options.js';
import type { Writable } from '../serializers/writable.js';
import { readsHidden } from '../sql/compiler/hidden-fields.js';
import { hasProperty, resolvePath } from '../sql/model/paths.js';
import { inputEntityOf, isSerializer } from '../views/declarations/row-action.js';
import { operationOf } from '../views/openapi/operation.js';
import type { Route } from '../views/routes/route.js';
import type { BodyField } from './description.js';
import { inputTypeOf, objectIn, propertiesOf } from './input-types.js';
import type { Viewer } from './viewer.js';

/** What one serializer reads. Its names have dots where they lie inside an object. */
interface Written {
  readonly metadata: EntityMetadata;
  readonly writables: readonly Writable[];
  readonly key: readonly string[];
  readonly version: string | undefined;
}

function versionName({ versionColumn }: EntityMetadata, { options }: ModelSerializer): string | undefined {
  return versionColumn && bodyKeyOf(options, versionColumn.propertyPath);
}

function writtenBy({ nested }: Writable): Written | undefined {
  if (!nested) return undefined;
  const version = versionName(nested.relation.inverseEntityMetadata, nested.serializer);
  return {
    metadata: nested.relation.inverseEntityMetadata,
    writables: nested.writables,
    key: nested.key.map(({ name }) => name),
    version,
  };
}

function fieldsOf(object: Schema, written: Written, viewer: Viewer, prefix = ''): BodyField[] {
  // A form sends JSON, which cannot hold a file.
  const sendable = propertiesOf(object).filter(([, { format }]) => format !== 'binary');
  return sendable.flatMap(([name, schema]) => {
    const writable = written.writables.find((candidate) => candidate.name === prefix + name);
    const { metadata } = written;
    if (
      writable &&
      hasProperty(metadata, writable.path) &&
      readsHidden(viewer.mask, metadata, resolvePath(metadata, writable.path))
    ) {
      return [];
    }
    const children = writable && writtenBy(writable);
    const inner = writable?.related && !children ? undefined : objectIn(schema);
    const isKey = written.key.includes(prefix + name);
    const isVersion = written.version === prefix + name;
    return {
      name,
      type: inputTypeOf(schema),
      required: (object.required as string[] | undefined)?.includes(name) || undefined,
      description: schema.description as string | undefined,
      link: writable?.related && !children ? viewer.linkTo(writable.related.relation) : undefined,
      fields: inner && fieldsOf(inner, children ?? written, viewer, children ? '' : `${prefix}${name}.`),
      isKey: isKey || undefined,
      isVersion: isVersion || undefined,
      isReadOnly: ((isKey || isVersion) && !writable) || undefined,
    };
  });
}

export function formOf(route: Route, rows: EntityMetadata | undefined, viewer: Viewer): BodyField[] | undefined {
  const action = route.action?.row;
  if (action && !action.input) return [];
  const { body } = operationOf(route);
  if (!body?.properties || !rows) return undefined;
  if (action) {
    const serializer = isSerializer(action.input) ? action.input : undefined;
    const metadata = serializer ? inputEntityOf(serializer, rows) : rows;
    return fieldsOf(
      body,
      { metadata, writables: serializer?.writables(metadata) ?? [], key: [], version: undefined },
      viewer,
    );
  }
  const { serializer } = route.declarations;
  return (
    serializer &&
    fieldsOf(
      body,
      { metadata: rows, writables: serializer.writables(rows), key: [], version: versionName(rows, serializer) },
      viewer,
    )
  );
}
