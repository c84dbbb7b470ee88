// The fields that a client chooses by `?fields=` and `?expand=`.
import { isMany } from '../sql/model/paths.js';
import type { Relation } from '../sql/typeorm/builder.js';
import type { Output } from './output.js';
import type { Member, Shape } from './shape.js';

/** The values of `?fields=` and `?expand=`. */
export interface FieldChoice {
  /** It is empty if the client chose none, and so gets all. */
  readonly fields: readonly string[];
  readonly expand: readonly string[];
}

export interface ChosenOutput extends Output {
  readonly choice: FieldChoice;
  /** The serializer's fields, chosen or not. */
  readonly offered: Shape;
  /** The fields that `represent` gives. */
  readonly shape: Shape;
  /** Those of them that the client did not choose. */
  readonly extraNames: readonly string[];
}

/** Whether a field shows stored values as they are, and is not computed or made by a function. */
export function isStored(member: Member | undefined): boolean {
  return member?.kind === 'value'
    ? (member.path.column ?? member.path.relation) !== undefined
    : member?.kind === 'nested';
}

/** Whether the query that finds a row can read this field too. */
function isWithin(member: Member): boolean {
  const isToOne = (relation: Relation | undefined): boolean => !relation || !isMany(relation);
  if (member.kind === 'nested') return isToOne(member.relation) && [...member.shape.values()].every(isWithin);
  if (member.kind !== 'value' || !isStored(member) || member.path.column?.isVirtualProperty) return false;
  return isToOne(member.path.relation) && member.path.hops.every(({ relation }) => isToOne(relation));
}

/** The fields that an ETag covers though `?fields=` left them out: the row's columns, and what its to-one relations show. */
export function extraNamesOf(fields: readonly string[], shape: Shape): string[] {
  const chosen = new Set(fields.map((name) => name.split('.')[0]));
  return [...shape].flatMap(([name, member]) =>
    !chosen.has(name) && !fields.includes(name) && isWithin(member) ? name : [],
  );
}

/** Each value that a row shows, by its path. A to-many relation is one value. */
function valuesIn(shape: Shape, prefix = ''): (readonly [path: string, member: Member])[] {
  return [...shape].flatMap(([name, member]) =>
    member.kind === 'nested' && !(member.relation && isMany(member.relation))
      ? valuesIn(member.shape, `${prefix}${name}.`)
      : [[prefix + name, member] as const],
  );
}

/** The columns of an export, in the order of `?fields=` if the client sent that. */
export function exportColumnsOf(output: ChosenOutput | undefined): { columns: string[]; decimalColumns: string[] } {
  const placeOf = (path: string): number =>
    output!.choice.fields.findIndex((name) => `${path}.`.startsWith(`${name}.`) || name.startsWith(`${path}.`));
  const values = output ? valuesIn(output.shape).sort(([a], [b]) => placeOf(a) - placeOf(b)) : [];
  return {
    columns: values.map(([path]) => path),
    decimalColumns: values.flatMap(([path, member]) =>
      member.kind === 'value' && member.path.type.kind === 'decimal' ? path : [],
    ),
  };
}
