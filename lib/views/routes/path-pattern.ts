// The path of a route, such as `/authors/:author/books/:id`, as its segments.
import { segmentsOf } from './address.js';

export type PathPattern = readonly string[];

const PARAMETER = /[:*]([\p{ID_Continue}$]*)/gu;

/** Splits a route's path. An optional part counts as present, and Fastify's regular expressions are left out. */
export function patternOf(path: string): PathPattern {
  return segmentsOf(path.replaceAll(/\([^/]*\)|[{}?]/g, ''));
}

export function parametersIn(segment: string): string[] {
  return Array.from(segment.matchAll(PARAMETER), ([, name]) => name!);
}

export function fillParameters(segment: string, valueOf: (parameter: string) => string): string {
  return segment.replaceAll(PARAMETER, (_, name: string) => valueOf(name));
}

/** A segment without the names of its parameters. */
const withoutNames = (segment: string): string => fillParameters(segment, () => ':').toLowerCase();

/** How many segments at the start are the same, whatever their parameters are called. */
export function sharedLength(a: PathPattern, b: PathPattern): number {
  const index = a.findIndex((segment, at) => at >= b.length || withoutNames(segment) !== withoutNames(b[at]!));
  return index < 0 ? a.length : index;
}

export const isSamePattern = (a: PathPattern, b: PathPattern): boolean =>
  a.length === b.length && sharedLength(a, b) === a.length;

/** Whether the end of a path matches the pattern. An app that is mounted in another has more segments before it. */
export function endsIn(segments: readonly string[], pattern: PathPattern): boolean {
  const offset = segments.length - pattern.length;
  const takes = (part: string, index: number): boolean =>
    /[:*]/.test(part) || part.toLowerCase() === segments[offset + index]!.toLowerCase();
  return offset >= 0 && pattern.every(takes);
}

export const matches = (segments: readonly string[], pattern: PathPattern): boolean =>
  segments.length === pattern.length && endsIn(segments, pattern);
