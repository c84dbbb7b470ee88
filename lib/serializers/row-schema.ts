import { arrayOf, objectOf, orNull, type Schema } from '../common/openapi.js';
import { outputSchema } from '../sql/columns/fields.js';
import { typeOf } from '../sql/columns/type-of.js';
import { isMany, type Path } from '../sql/model/paths.js';
import type { Relation } from '../sql/typeorm/builder.js';
import { type OutputSettings, relatedKeyOf, relationsOf } from './output.js';
import type { Member, Shape } from './shape.js';

interface RowSchemaOptions extends Pick<OutputSettings, 'mayHide'> {
  /** What a row's `url` is made of. */
  linkPaths(this: void): readonly Path[];
}

function throughRelation(relation: Relation, inner: Schema, { mayHide }: RowSchemaOptions): Schema {
  if (isMany(relation)) return inner.type === 'array' ? inner : arrayOf(inner);
  const { isNullable, isOwning, inverseEntityMetadata: target } = relation;
  return isNullable || !isOwning || target.deleteDateColumn || mayHide(target) ? orNull(inner) : inner;
}

function valueSchema(path: Path, options: RowSchemaOptions): Schema {
  const { relation, column, type, keys, aggregate } = path;
  let end = keys.length > 0 ? {} : outputSchema(type);
  if (relation && relatedKeyOf(relation).length > 1) {
    end = objectOf(
      Object.fromEntries(relatedKeyOf(relation).map((part) => [part.propertyName, outputSchema(typeOf(part))])),
    );
  } else if (!relation && (column ? column.isNullable : !path.is && aggregate?.name !== 'count')) end = orNull(end);
  return relationsOf(path).reduceRight((inner, outer) => throughRelation(outer, inner, options), end);
}

/** The OpenAPI schema of a row. `certain` has the fields that every reply has. */
export function rowSchemaOf(shape: Shape, certain: Shape, options: RowSchemaOptions): Schema {
  const describe = (member: Member, own: Member | undefined): Schema => {
    if (member.kind === 'value') return valueSchema(member.path, options);
    if (member.kind === 'function') return member.field.schema ?? {};
    if (member.kind === 'nested') {
      const inner = rowSchemaOf(member.shape, own?.kind === 'nested' ? own.shape : new Map(), options);
      return member.relation ? throughRelation(member.relation, inner, options) : inner;
    }
    const url = { type: 'string', format: 'uri-reference' };
    return options.linkPaths().some((path) => valueSchema(path, options).nullable) ? orNull(url) : url;
  };
  const properties = Object.fromEntries(
    Array.from(shape, ([name, member]) => [name, describe(member, certain.get(name))]),
  );
  return objectOf(properties, [...certain.keys()]);
}

/** The schema of a row whose expandable relations may be ids or rows. */
export function withExpansions(plain: Schema, expanded: Schema): Schema {
  if (plain.type !== expanded.type) return { oneOf: [plain, { ...expanded, nullable: undefined }] };
  if (plain.items) return { ...plain, items: withExpansions(plain.items as Schema, expanded.items as Schema) };
  if (!plain.properties) return plain;
  const members = Object.entries(plain.properties as Record<string, Schema>);
  return {
    ...plain,
    properties: Object.fromEntries(
      members.map(([name, member]) => [
        name,
        withExpansions(member, (expanded.properties as Record<string, Schema>)[name]!),
      ]),
    ),
  };
}
