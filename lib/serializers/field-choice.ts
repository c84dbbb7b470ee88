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
