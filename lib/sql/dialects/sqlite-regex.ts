import { LRUCache } from 'lru-cache';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { requirePeer } from '../../common/peer.js';
import { refuse } from '../../fields/field.js';

interface Pattern {
  matcher(text: string): { find(): boolean };
}

/** Only better-sqlite3 can register a function. */
export interface SqliteConnection {
  function?(name: string, options: object, body: (...values: (string | number | null)[]) => unknown): unknown;
}

export const REGEX_FUNCTION = 'filternaut_regex';

/** Regular expressions for SQLite, which has none. They run in this process, so the engine is one of linear time. */
export class SqliteRegex {
  private readonly engine: { compile(pattern: string): Pattern };
  private readonly patterns = new LRUCache<string, Pattern>({ max: 100 });

  constructor(connection: SqliteConnection) {
    if (!connection.function) {
      throw new ConfigurationError(
        'The sqlite3 driver cannot run regular expressions. Use better-sqlite3, or another lookup.',
      );
    }
    this.engine = (requirePeer('re2js', 'A regular expression on SQLite') as { RE2JS: SqliteRegex['engine'] }).RE2JS;
    connection.function(REGEX_FUNCTION, { deterministic: true }, (pattern, text) =>
      text === null ? null : Number(this.compile(String(pattern)).matcher(String(text)).find()),
    );
  }

  compile(pattern: string): Pattern {
    return memo(this.patterns, pattern, () => {
      try {
        return this.engine.compile(pattern);
      } catch {
        return refuse('Enter a valid regular expression.');
      }
    });
  }
}
