// Describes the form of a write, from the schema of its body.
import type { EntityMetadata } from 'typeorm';
import type { Schema } from '../common/openapi.js';
import { shownNameOf } from '../serializers/options.js';
import type { Writable } from '../serializers/writable.js';
import { operationOf } from '../views/openapi/operation.js';
import type { Route } from '../views/routes/route.js';
import type { BodyField } from './description.js';
import { inputTypeOf, objectIn, propertiesOf } from './input-types.js';
import type { Linker } from './links.js';

/** What one serializer reads. Its names have dots where they lie inside an object. */
interface Written {
  readonly writables: readonly Writable[];
  readonly echoed: readonly string[];
}

function versionNames({ versionColumn }: EntityMetadata, options: Parameters<typeof shownNameOf>[0]): string[] {
  return versionColumn ? [shownNameOf(options, versionColumn.propertyPath) ?? versionColumn.propertyPath] : [];
}

function writtenBy({ nested }: Writable): Written | undefined {
  if (!nested) return undefined;
  const versions = versionNames(nested.relation.inverseEntityMetadata, nested.serializer.options);
  return { writables: nested.writables, echoed: [...nested.key.map(({ name }) => name), ...versions] };
}

function fieldsOf(object: Schema, written: Written, linkTo: Linker, prefix = ''): BodyField[] {
  // A form sends JSON, which cannot hold a file.
  const sendable = propertiesOf(object).filter(([, { format }]) => format !== 'binary');
  return sendable.map(([name, schema]) => {
    const writable = written.writables.find((candidate) => candidate.name === prefix + name);
    const children = writable && writtenBy(writable);
    const inner = writable?.related && !children ? undefined : objectIn(schema);
    return {
      name,
      type: inputTypeOf(schema),
      required: (object.required as string[] | undefined)?.includes(name) || undefined,
      description: schema.description as string | undefined,
      link: writable?.related && !children ? linkTo(writable.related.relation) : undefined,
      fields: inner && fieldsOf(inner, children ?? written, linkTo, children ? '' : `${prefix}${name}.`),
      isEchoed: written.echoed.includes(prefix + name) || undefined,
      isReadOnly: (written.echoed.includes(prefix + name) && !writable) || undefined,
    };
  });
}

export function formOf(route: Route, entity: EntityMetadata | undefined, linkTo: Linker): BodyField[] | undefined {
  const { serializer } = route.declarations;
  const { body } = operationOf(route);
  if (!body?.properties || !serializer || !entity) return undefined;
  const written = { writables: serializer.writables(entity), echoed: versionNames(entity, serializer.options) };
  return fieldsOf(body, written, linkTo);
}
