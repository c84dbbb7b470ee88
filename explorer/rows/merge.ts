// Puts a person's edits on a newer reading of the row. What only one side has changed is kept, and where both have
// changed the same thing, the draft says so.
import { own, type Row } from '../data.js';
import type { BodyField } from '../description.js';
import { type Draft, draftsOf, type Edit, hasChanges, isChanged, newDraft, storedTexts, textsOf } from './draft.js';

const isSame = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** A new row with the values that a draft shows. */
function asNew(fields: readonly BodyField[], draft: Draft): Draft {
  const editOf = (field: BodyField): Edit =>
    field.fields
      ? { drafts: draftsOf(field, draft).map((item) => asNew(field.fields!, item)) }
      : { texts: textsOf(field, draft) };
  return {
    ...newDraft(),
    edits: Object.fromEntries(
      fields.filter(({ isReadOnly }) => !isReadOnly).map((field) => [field.name, editOf(field)]),
    ),
  };
}

function mergedLinks(field: BodyField, mine: Draft, theirs: Draft): Edit {
  const [before, now] = [storedTexts(field, mine), storedTexts(field, theirs)];
  const kept = textsOf(field, mine).filter((id) => now.includes(id) || !before.includes(id));
  return { texts: [...new Set([...kept, ...now.filter((id) => !before.includes(id))])] };
}

function mergedItems(field: BodyField, mine: Draft, theirs: Draft): Draft[] {
  const fields = field.fields!;
  const keyOf = ({ stored }: Draft): unknown[] =>
    fields.filter(({ isKey }) => isKey).map(({ name }) => own(stored, name));
  const among = (items: readonly Draft[], item: Draft): Draft | undefined =>
    items.find((other) => other.stored && isSame(keyOf(other), keyOf(item)));
  const [before, edited, now] = [
    draftsOf(field, { stored: mine.stored, edits: {} }),
    draftsOf(field, mine),
    draftsOf(field, theirs),
  ];

  const kept = edited.flatMap((item): Draft | [] => {
    if (!item.stored) return item;
    const current = among(now, item);
    if (current) return { ...merged(fields, item, current.stored), id: current.id };
    return hasChanges(fields, item) ? { ...asNew(fields, item), removedBy: 'them' } : [];
  });
  const others = now.flatMap((item): Draft | [] => {
    const old = among(before, item);
    if (!old) return item;
    return among(edited, item) || isSame(old.stored, item.stored) ? [] : { ...item, removedBy: 'you' };
  });
  return [...kept, ...others];
}

export function merged(fields: readonly BodyField[], mine: Draft, stored: Row | undefined): Draft {
  const theirs = { stored, edits: {} };
  const edits: Record<string, Edit> = {};
  const conflicts: string[] = [];
  for (const field of fields.filter((candidate) => isChanged(candidate, mine))) {
    const { name, type, link } = field;
    // The items of a list that have no key cannot be told apart.
    const items =
      field.fields && (!type.many || field.fields.some(({ isKey }) => isKey))
        ? mergedItems(field, mine, theirs)
        : undefined;
    if (items && (type.many || items.length < 2)) edits[name] = { drafts: items };
    else if (link && type.many) edits[name] = mergedLinks(field, mine, theirs);
    else {
      edits[name] = mine.edits[name]!;
      const agrees = !field.fields && isSame(textsOf(field, mine), storedTexts(field, theirs));
      if (!agrees && (mine.conflicts?.includes(name) || !isSame(own(mine.stored, name), own(stored, name)))) {
        conflicts.push(name);
      }
    }
  }
  return { ...mine, stored, edits, conflicts };
}

export function hasConflicts({ conflicts = [], removedBy, edits }: Draft): boolean {
  return (
    conflicts.length > 0 ||
    removedBy !== undefined ||
    Object.values(edits).some((edit) => 'drafts' in edit && edit.drafts.some(hasConflicts))
  );
}
