import { memo } from '../../common/memo.js';

/** The columns of one SELECT, whose aliases are a prefix and a number. Equal SQL is selected once. */
export class SelectList {
  private readonly aliases = new Map<string, string>();

  constructor(private readonly prefix = 'c') {}

  get sql(): string {
    return Array.from(this.aliases, ([sql, alias]) => `${sql} AS ${alias}`).join(', ');
  }

  get columns(): [sql: string, alias: string][] {
    return [...this.aliases];
  }

  /** Returns the expression's alias. */
  add(sql: string): string {
    return memo(this.aliases, sql, () => `${this.prefix}${this.aliases.size}`);
  }
}
