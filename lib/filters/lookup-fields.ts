import { BooleanField } from '../fields/booleans.js';
import { checkRegex } from '../fields/client-regex.js';
import { DateField, TimeField } from '../fields/dates.js';
import type { Field } from '../fields/field.js';
import { IntegerField } from '../fields/numbers.js';
import { CharField } from '../fields/text.js';
import { isOneOf, lookupParts, PATTERNS } from '../q/lookups.js';
import type { ParseOptions } from './parse-state.js';

const BOOLEAN = new BooleanField();
const INTEGER = new IntegerField();
const DATE = new DateField();
const TIME = new TimeField();
const TEXT = new CharField();
const REGEX = new CharField({ validators: [checkRegex] });

/** The field that reads a lookup's value: the filter's `own`, unless the lookup decides the type. */
export function fieldForLookup(lookup: string, own: Field | undefined, options: ParseOptions): Field | undefined {
  const { transforms, operator } = lookupParts(lookup);
  const transform = transforms.at(-1);
  if (operator === 'isnull') return BOOLEAN;
  if (transform === 'date') return own?.dayField ?? DATE;
  if (transform) return transform === 'time' ? TIME : INTEGER;
  if (operator === 'regex' || operator === 'iregex') return REGEX;
  if (operator === 'has_key') return TEXT;
  const partial = operator === 'search' || (operator !== 'iexact' && isOneOf(PATTERNS, operator));
  return partial && own?.wholeOnly ? TEXT : (options.lookups?.[operator]?.field ?? own);
}
