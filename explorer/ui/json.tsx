import type { VNode } from 'preact';
import type { Exchange } from '../api/send.js';

/** A longer reply is shown as it came, since each token would be an element. */
const MOST_COLOURED = 200_000;

const TOKEN = /"(?:[^"\\]|\\.)*"(?:\s*:)?|\[\s*\]|\{\s*\}|[^\s"[\]{},]+|\S/g;

/** Indents the text itself and not its parsed value, so that a long number keeps its digits. */
function coloured(text: string): (VNode | string)[] {
  let depth = 0;
  const line = (change: number): string => `\n${'  '.repeat((depth += change))}`;
  return Array.from(text.matchAll(TOKEN), ([token]) => {
    if (token === '{' || token === '[') return token + line(1);
    if (token === '}' || token === ']') return line(-1) + token;
    if (token === ',') return token + line(0);
    if (token.endsWith(':')) return `${token} `;
    return <span class={token.startsWith('"') ? 'json-text' : 'json-value'}>{token}</span>;
  });
}

export function Json({ exchange: { text, json } }: { exchange: Exchange }): VNode {
  return (
    <pre class="json" tabIndex={0} role="group" aria-label="Raw reply">
      {json === undefined || text.length > MOST_COLOURED ? text || 'The reply has no body.' : coloured(text)}
    </pre>
  );
}
