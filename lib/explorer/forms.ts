// Describes the form of a write, from the schema of its body.
import type { EntityMetadata } from 'typeorm';
import type { Schema } from '../common/openapi.js';
import type { ModelSerializer } from '../serializers/model-serializer.js';
import { bodyKeyOf } from '../serializers/options.js';
import type { Writable } from '../serializers/writable.js';
import { operationOf } from '../views/openapi/operation.js';
import type { Route } from '../views/routes/route.js';
import type { BodyField } from './description.js';
import { inputTypeOf, objectIn, propertiesOf } from './input-types.js';
import type { Linker } from './links.js';

/** What one serializer reads. Its names have dots where they lie inside an object. */
interface Written {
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
  return { writables: nested.writables, key: nested.key.map(({ name }) => name), version };
}

function fieldsOf(object: Schema, written: Written, linkTo: Linker, prefix = ''): BodyField[] {
  // A form sends JSON, which cannot hold a file.
  const sendable = propertiesOf(object).filter(([, { format }]) => format !== 'binary');
  return sendable.map(([name, schema]) => {
    const writable = written.writables.find((candidate) => candidate.name === prefix + name);
    const children = writable && writtenBy(writable);
    const inner = writable?.related && !children ? undefined : objectIn(schema);
    const isKey = written.key.includes(prefix + name);
    const isVersion = written.version === prefix + name;
    return {
      name,
      type: inputTypeOf(schema),
      required: (object.required as string[] | undefined)?.includes(name) || undefined,
      description: schema.description as string | undefined,
      link: writable?.related && !children ? linkTo(writable.related.relation) : undefined,
      fields: inner && fieldsOf(inner, children ?? written, linkTo, children ? '' : `${prefix}${name}.`),
      isKey: isKey || undefined,
      isVersion: isVersion || undefined,
      isReadOnly: ((isKey || isVersion) && !writable) || undefined,
    };
  });
}

export function formOf(route: Route, entity: EntityMetadata | undefined, linkTo: Linker): BodyField[] | undefined {
  const { serializer } = route.declarations;
  const { body } = operationOf(route);
  if (!body?.properties || !serializer || !entity) return undefined;
  const written = { writables: serializer.writables(entity), key: [], version: versionName(entity, serializer) };
  return fieldsOf(body, written, linkTo);
}
