import { arrayOf, objectOf, orNull, type Schema } from '../common/openapi.js';
import { outputSchema } from '../sql/columns/fields.js';
import { typeOf } from '../sql/columns/type-of.js';
import { isMany, type Path } from '../sql/model/paths.js';
import type { Relation } from '../sql/typeorm/builder.js';
import { relatedKeyOf, relationsOf } from './output.js';
import type { Member, Shape } from './shape.js';

function throughRelation(relation: Relation, inner: Schema): Schema {
  if (isMany(relation)) return inner.type === 'array' ? inner : arrayOf(inner);
  return relation.isNullable || !relation.isOwning || relation.inverseEntityMetadata.deleteDateColumn
    ? orNull(inner)
    : inner;
}

function valueSchema(path: Path): Schema {
  const { relation, column, type, keys, aggregate } = path;
  let end = keys.length > 0 ? {} : outputSchema(type);
  if (relation && relatedKeyOf(relation).length > 1) {
    end = objectOf(
      Object.fromEntries(relatedKeyOf(relation).map((part) => [part.propertyName, outputSchema(typeOf(part))])),
    );
  } else if (!relation && (column ? column.isNullable : aggregate?.name !== 'count')) end = orNull(end);
  return relationsOf(path).reduceRight((inner, outer) => throughRelation(outer, inner), end);
}

/** The OpenAPI schema of a row. */
export function rowSchemaOf(shape: Shape): Schema {
  const describe = (member: Member): Schema => {
    if (member.kind === 'value') return valueSchema(member.path);
    if (member.kind === 'nested') {
      return member.relation ? throughRelation(member.relation, rowSchemaOf(member.shape)) : rowSchemaOf(member.shape);
    }
    return member.kind === 'url' ? { type: 'string', format: 'uri-reference' } : (member.field.schema ?? {});
  };
  return objectOf(Object.fromEntries(Array.from(shape, ([name, member]) => [name, describe(member)])));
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
