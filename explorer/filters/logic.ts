import type { Logic } from '../description.js';

export const sourcesIn = (logic: Logic): string[] =>
  typeof logic === 'string' ? [logic] : logic.children.flatMap(sourcesIn);

/** The same logic with only some of its filters. A filter that has no value drops out of its tree. */
export function narrowed(logic: Logic, keeps: (source: string) => boolean): Logic[] {
  if (typeof logic === 'string') return keeps(logic) ? [logic] : [];
  const { operator } = logic;
  // Several filters may read one parameter.
  const children = [...new Set(logic.children.flatMap((child) => narrowed(child, keeps)))];
  return children.length > 1 || (children.length === 1 && operator === 'not') ? [{ operator, children }] : children;
}

export const negatedIn = (logic: Logic): string[] =>
  typeof logic === 'string' ? [] : logic.children.flatMap(logic.operator === 'not' ? sourcesIn : negatedIn);
