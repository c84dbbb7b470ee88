import { refuse } from './field.js';

const MOST_REPEATS = 255;
const TOKEN = /\\[^]|\[\^?(?:\[:\w+:\]|\\[^]|[^\]\\])*\]|\(\?[^]?|\{(\d+)(,\d*)?\}\??|[*+?]\??|[^]/gu;

interface Part {
  /** It can match in more than one way, by an alternative or by a repeat. */
  ambiguous: boolean;
  /** Roughly how many states it unrolls to. */
  size: number;
}

function reject(reason: string): never {
  return refuse(`Enter a valid regular expression: ${reason}.`);
}

/**
 * Checks a client's regular expression. It must keep to the syntax that every database reads, and must not take a
 * backtracking engine exponential time.
 *
 * The check keeps a stack of the open groups. A group is ambiguous if it holds a repeat or an alternative, and an
 * ambiguous group may not be repeated: `(ab)+` passes, while `(a+)+` and `(a|b)+` do not. Counted repeats multiply a
 * part's size, so `(a{200}){200}` is refused as too large.
 */
export function checkRegex(pattern: string): string {
  try {
    new RegExp(pattern);
  } catch (error) {
    reject((error as Error).message.split(': ').at(-1)!.toLowerCase());
  }
  const groups: Part[] = [{ ambiguous: false, size: 0 }];
  let last: Part = { ambiguous: false, size: 0 };
  for (const [token, least, most] of pattern.matchAll(TOKEN)) {
    const group = groups.at(-1)!;
    if (token.startsWith('(')) {
      if (token !== '(' && token !== '(?:') reject('look-arounds, flags and named groups are not supported');
      if (groups.push({ ambiguous: false, size: 0 }) - 1 > 20) reject('groups are nested more than 20 deep');
    } else if (token === '|') {
      group.ambiguous = true;
    } else if (least !== undefined || /^[*+?]/.test(token)) {
      const count = Math.max(Number(least ?? 1), Number(most?.slice(1) ?? 0));
      if (count > MOST_REPEATS) reject(`a repeat count is at most ${MOST_REPEATS}`);
      if (last.ambiguous && !token.startsWith('?')) {
        reject('a repeated group may hold no repeat or alternative of its own');
      }
      group.ambiguous ||= least === undefined || most !== undefined;
      group.size += last.size * Math.max(count - 1, 0);
    } else {
      if (/\\(?![dDsSwWbBtnr])[\da-zA-Z]/.test(token.replaceAll('\\\\', ''))) {
        reject('the escapes are \\d, \\s, \\w, \\b, \\t, \\n and \\r');
      }
      last = token === ')' && groups.length > 1 ? groups.pop()! : { ambiguous: false, size: 1 };
      groups.at(-1)!.ambiguous ||= last.ambiguous;
      groups.at(-1)!.size += last.size;
    }
  }
  return groups[0]!.size <= 1000 ? pattern : reject('it is too large once its repeats are written out');
}
