import { arrayOf, type Schema } from '../common/openapi.js';
import { isList } from '../common/types.js';
import { toNfc } from '../common/unicode.js';
import { chooseFrom, excerpt } from '../common/wording.js';
import { Field, type FieldContext, type FieldOptions, refuse, textOf } from './field.js';

/** A value that a choice field offers. */
export type Choice = string | number | boolean;

/** Values, `[value, label]` pairs, or a TypeScript enum. */
export type Choices = Iterable<Choice | readonly [Choice, string]> | Readonly<Record<string, string | number>>;

/** The options of the choice fields and filters. */
export interface ChoiceOptions<T = Choice> extends FieldOptions<T> {
  readonly choices: Choices;
}

/** The options of the choice fields and filters that convert their value. */
export interface TypedChoiceOptions<T, Cleaned = T> extends ChoiceOptions<Cleaned> {
  /** Turns the text of a valid choice into the value to use. */
  readonly coerce: (choice: string) => T;
}

const MOST_CHOICES_IN_A_MESSAGE = 30;

function valuesOf(choices: Choices): Choice[] {
  if (Symbol.iterator in choices) return [...choices].map((choice) => (isList(choice) ? choice[0] : choice));
  // A numeric enum also maps each number back to its name.
  const isReverse = (key: string, value: Choice): boolean =>
    typeof value === 'string' && choices[value] === Number(key);
  return Object.entries(choices)
    .filter(([key, value]) => !isReverse(key, value))
    .map(([, value]) => value);
}

/**
 * One of a fixed set. It comes out as it was declared, so a numeric choice is a number.
 *
 * @example
 * ```ts
 * new ChoiceField({ choices: [1, 2, 3] }).clean('2'); // 2
 * ```
 */
export class ChoiceField extends Field<Choice> {
  readonly schema: Schema;
  override readonly freeText: boolean;
  private readonly byText: ReadonlyMap<string, Choice>;

  constructor(options: ChoiceOptions) {
    super(options);
    const values = valuesOf(options.choices);
    this.byText = new Map(values.map((value) => [toNfc(String(value).trim()), value]));
    this.freeText = values.some((value) => String(value).includes(','));
    const numeric = values.length > 0 && values.every((value) => typeof value === 'number');
    this.schema = numeric
      ? { type: 'number', enum: values }
      : { type: 'string', enum: values.length > 0 ? values.map(String) : undefined };
  }

  protected parse(value: unknown): Choice {
    const text = typeof value === 'boolean' ? String(value) : textOf(value, 'Select a valid choice.');
    const choice = this.byText.get(toNfc(text));
    if (choice !== undefined) return choice;
    const hint = this.byText.size <= MOST_CHOICES_IN_A_MESSAGE ? ` ${chooseFrom(this.byText.keys())}` : '';
    return refuse(`Select a valid choice. ${excerpt(value)} is not one of the available choices.${hint}`);
  }
}

/** One of a fixed set, passed through `coerce`. */
export class TypedChoiceField<T> extends Field<T> {
  readonly schema: Schema;
  override readonly freeText: boolean;
  private readonly choice: ChoiceField;
  private readonly coerce: (choice: string) => T;

  constructor(options: TypedChoiceOptions<T>) {
    super(options);
    this.choice = new ChoiceField({ choices: options.choices });
    this.coerce = options.coerce;
    this.schema = this.choice.schema;
    this.freeText = this.choice.freeText;
  }

  protected parse(value: unknown): T {
    return this.coerce(String(this.choice.clean(value)));
  }
}

/** A list of one field's values. */
export class ListField<T> extends Field<T[]> {
  readonly schema: Schema;
  override readonly freeText: boolean;
  override readonly many = true;

  constructor(
    private readonly item: Field<T>,
    options: FieldOptions<T[]> = {},
  ) {
    super(options);
    this.schema = arrayOf(item.schema);
    this.freeText = item.freeText;
  }

  protected parse(value: unknown, context: FieldContext): T[] {
    return isList(value) ? value.map((item) => this.item.clean(item, context)) : refuse('Enter a list of values.');
  }
}

/**
 * Any number of a fixed set.
 *
 * @example
 * ```ts
 * new MultipleChoiceField({ choices: ['s', 'm', 'l'] }).clean(['s', 'l']); // ['s', 'l']
 * ```
 */
export class MultipleChoiceField extends ListField<Choice> {
  constructor(options: ChoiceOptions<Choice[]>) {
    super(new ChoiceField({ choices: options.choices }), options);
  }
}

/** Any number of a fixed set, each passed through `coerce`. */
export class TypedMultipleChoiceField<T> extends ListField<T> {
  constructor(options: TypedChoiceOptions<T, T[]>) {
    super(new TypedChoiceField({ choices: options.choices, coerce: options.coerce }), options);
  }
}
