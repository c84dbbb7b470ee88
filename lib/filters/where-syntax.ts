import { ValidationError } from '../common/errors.js';
import { limitOf, type Limits, tooMany } from '../common/limits.js';
import { excerpt } from '../common/wording.js';

export interface Term {
  readonly kind: 'term';
  readonly key: string;
  /** The comma-separated parts of the value, without their quotes. */
  readonly parts: readonly string[];
  /** Where the key starts, counting from 1. */
  readonly position: number;
}

export type WhereNode = Term | { readonly kind: 'and' | 'or' | 'not'; readonly children: readonly WhereNode[] };

function refuseAt(position: number, message: string): never {
  throw new ValidationError(`At position ${position}: ${message}`);
}

const KEYWORDS = { and: /and(?=[\s(]|$)/iy, or: /or(?=[\s(]|$)/iy, not: /not(?=[\s(]|$)(?!\s*=)/iy };

/**
 * The comma that ends `10,`: the text ends after it, or a bracket closes, or `and` or `or` leads to another operand.
 * In `a, or` and in `a, or and b=1`, the word `or` is the range's second value.
 */
const OPEN_END = /,(?=\s*(?:\)|$)|\s+(?:and|or)(?:\s*\(|\s+(?!(?:and|or)[\s(])[^\s),]))/iy;

/** A recursive-descent parser. `not` binds tighter than `and`, and `and` tighter than `or`. */
class Parser {
  private at = 0;
  private terms = 0;

  constructor(
    private readonly text: string,
    private readonly limits: Partial<Limits> | undefined,
    private readonly isRange: (key: string) => boolean,
  ) {}

  whole(): WhereNode {
    const expression = this.chain('or', 0);
    if (this.at < this.text.length) {
      this.expected('"and", "or" or the end', ' Put a value with spaces or brackets in double quotes.');
    }
    return expression;
  }

  private chain(kind: 'and' | 'or', depth: number): WhereNode {
    const children: WhereNode[] = [];
    do children.push(kind === 'or' ? this.chain('and', depth) : this.operand(depth));
    while (this.token(KEYWORDS[kind]));
    return children.length === 1 ? children[0]! : { kind, children };
  }

  private operand(depth: number): WhereNode {
    const limit = limitOf(this.limits, 'whereDepth');
    if (depth > limit) refuseAt(this.at, tooMany('levels', limit));
    if (this.token(KEYWORDS.not)) return { kind: 'not', children: [this.operand(depth + 1)] };
    if (!this.token(/\(/y)) return this.term();
    const inner = this.chain('or', depth + 1);
    if (!this.token(/\)/y)) this.expected('"and", "or" or ")"');
    return inner;
  }

  private term(): Term {
    const key = this.token(/[^\s()="]+/y) ?? this.expected('a term such as key=value');
    const position = this.at - key.length + 1;
    const limit = limitOf(this.limits, 'whereTerms');
    if (++this.terms > limit) refuseAt(position, tooMany('terms', limit));
    if (key.endsWith('!')) refuseAt(position, `There is no "!=". Write not ${excerpt(key.slice(0, -1))}=value.`);
    if (/[<>]/.test(key)) refuseAt(position, 'Compare with a lookup, as in price__gte=10.');
    if (!this.token(/=/y)) this.expected('"="', ' Compare with a lookup, as in price__gte=10.');
    this.read(/\s*/y);
    const parts: string[] = [];
    if (this.text[this.at] === ',' && this.isRange(key) && this.read(/,\s*/y)) parts.push('');
    do {
      parts.push(this.quoted() ?? this.read(/[^\s(),"]+/y) ?? this.expected('a value'));
      if (parts.length === 1 && this.text[this.at] === ',' && this.isRange(key) && this.read(OPEN_END)) parts.push('');
    } while (this.read(/,\s*/y));
    return { kind: 'term', key, parts, position };
  }

  private quoted(): string | undefined {
    const opening = this.at + 1;
    if (this.read(/['‘“]/y)) refuseAt(opening, 'Put this value in straight double quotes.');
    if (!this.read(/"/y)) return undefined;
    let value = '';
    while (!this.read(/"/y)) {
      const piece = this.read(/[^"\\]+/y) ?? this.read(/\\["\\]/y)?.slice(1);
      if (piece === undefined && this.at >= this.text.length) refuseAt(opening, 'This quote is never closed.');
      value += piece ?? refuseAt(this.at + 1, 'Inside quotes, write a backslash as \\\\ and a quote as \\".');
    }
    return value;
  }

  private token(pattern: RegExp): string | undefined {
    this.read(/\s*/y);
    return this.read(pattern);
  }

  private read(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text)?.[0];
    this.at += match?.length ?? 0;
    return match;
  }

  private expected(what: string, hint = ''): never {
    const found = /^\S+/.exec(this.text.slice(this.at))?.[0];
    return refuseAt(this.at + 1, `Expected ${what}, but found ${found ? `"${excerpt(found)}"` : 'nothing'}.${hint}`);
  }
}

/** `isRange` tells the keys whose value may have an open end, which becomes an empty part. */
export function parseExpression(
  text: string,
  limits: Partial<Limits> | undefined,
  isRange: (key: string) => boolean,
): WhereNode {
  return new Parser(text, limits, isRange).whole();
}
