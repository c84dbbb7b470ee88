import type { VNode } from 'preact';
import { Button } from '../ui/button.js';

interface Props {
  readonly text: string;
  readonly onMine: () => void;
  readonly onTheirs: () => void;
}

/** Asks whose change holds. */
export function Conflict({ text, onMine, onTheirs }: Props): VNode {
  return (
    <div class="conflict" role="group" aria-label="Conflict">
      <p>{text}</p>
      <Button onClick={onMine}>Keep my change</Button>
      <Button onClick={onTheirs}>Keep theirs</Button>
    </div>
  );
}
