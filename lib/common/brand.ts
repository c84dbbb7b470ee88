/**
 * Marks a class and returns the test for its instances. An app may load both the ESM and the CommonJS build, and
 * `instanceof` does not hold across them.
 */
export function brand<T extends object>(type: { prototype: T }, name: string): (value: unknown) => value is T {
  const mark = Symbol.for(`filternaut.${name}`);
  Object.defineProperty(type.prototype, mark, { value: true });
  return (value): value is T => typeof value === 'object' && value !== null && mark in value;
}
