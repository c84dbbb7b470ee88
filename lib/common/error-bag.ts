import { ALL, type Errors, isValidationError, ValidationError } from './errors.js';
import { memo } from './memo.js';

/** Gathers the errors of several steps, so that a client learns of them all at once. */
export class ErrorBag {
  // A map, since clients choose some of the keys, `__proto__` among them. Most bags never need one.
  private messages: Map<string, Set<string>> | undefined;

  get empty(): boolean {
    return this.messages === undefined;
  }

  get errors(): Errors {
    return Object.fromEntries([...(this.messages ?? [])].map(([key, messages]) => [key, [...messages]]));
  }

  has(key: string): boolean {
    return this.messages?.has(key) ?? false;
  }

  add(key: string, message: string): void {
    memo((this.messages ??= new Map<string, Set<string>>()), key, () => new Set<string>()).add(message);
  }

  /** Adds `errors`, nested under `parent` if one is given. */
  merge(errors: Errors, parent?: string): void {
    for (const [key, messages] of Object.entries(errors)) {
      const nested = parent === undefined ? key : key === ALL ? parent : `${parent}.${key}`;
      for (const message of messages) this.add(nested, message);
    }
  }

  /** Runs a step. If it refuses, keeps its errors and returns `undefined`. */
  attempt<T>(step: () => T, parent?: string): T | undefined {
    try {
      return step();
    } catch (error) {
      return this.keep(error, parent);
    }
  }

  async attemptAsync<T>(step: () => T | Promise<T>, parent?: string): Promise<T | undefined> {
    try {
      return await step();
    } catch (error) {
      return this.keep(error, parent);
    }
  }

  throwIfAny(): void {
    if (!this.empty) throw new ValidationError(this.errors);
  }

  private keep(error: unknown, parent: string | undefined): undefined {
    if (!isValidationError(error)) throw error;
    this.merge(error.errors, parent);
  }
}

/** Runs a step, and keys whatever it refuses by `key`. */
export function keyedBy<T>(key: string, step: () => T): T {
  const bag = new ErrorBag();
  const result = bag.attempt(step, key);
  bag.throwIfAny();
  return result as T;
}
