import { ConfigurationError, errorLines, type Errors } from '../common/errors.js';
import type { Q } from '../q/q.js';

/**
 * The result of `parse`: the conditions, or the errors.
 *
 * @example
 * ```ts
 * const parsed = new IntegerFilter('year').parse('year=soon');
 * if (!parsed.valid) console.log(parsed.errors); // { year: ['Enter a whole number.'] }
 * ```
 */
export class ParseResult {
  /** Whether every value was accepted. */
  readonly valid: boolean;

  /** @internal */
  constructor(
    /** @internal The conditions of the values that were accepted. */
    readonly accepted: Q,
    /** The messages, keyed by parameter. */
    readonly errors: Errors,
    /** The cleaned values, keyed by dest and lookup: `{ price__gte: '10' }`. */
    readonly dict: Readonly<Record<string, unknown>>,
    /** @internal Whether the data holds a value for any filter. */
    readonly provided: boolean,
    /** @internal Whether any condition came from the data and not from a default. */
    readonly narrows = false,
  ) {
    this.valid = Object.keys(errors).length === 0;
  }

  /** The conditions, for `applyQ`. Reading them from an invalid result throws, so that no filter is lost in silence. */
  get Q(): Q {
    if (this.valid) return this.accepted;
    throw new ConfigurationError(
      `Check "valid" before you read "Q". The data was refused: ${errorLines(this.errors).join(' ')}`,
    );
  }
}
