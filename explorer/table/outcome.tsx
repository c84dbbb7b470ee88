import type { VNode } from 'preact';
import type { Page } from '../api/replies.js';
import type { Reply } from '../api/use-reply.js';
import { Button } from '../ui/button.js';
import { Json } from '../ui/json.js';
import { Failure, Loading, Notice } from '../ui/notice.js';

interface Props {
  readonly reply: Reply;
  readonly page: Page | undefined;
  /** Drops the filters and the page, if there are any to drop. */
  readonly onReset: (() => void) | undefined;
  /** Set if a later page is asked for. */
  readonly onFirstPage: (() => void) | undefined;
  readonly children: (page: Page) => VNode;
}

/** Shows a page that has rows, or else says why there is none. */
export function Outcome({ reply: { exchange, loading, reload }, page, onReset, onFirstPage, children }: Props): VNode {
  if (!exchange) {
    return loading ? (
      <Loading />
    ) : (
      <Notice icon="edit" title="This path has parameters" lines={['Fill them in above to load its rows.']} />
    );
  }
  const reset = onReset && <Button onClick={onReset}>Clear filters</Button>;
  if (onFirstPage && (exchange.status === 404 || page?.rows.length === 0)) {
    return (
      <Notice icon="empty" title="There is no such page">
        <Button onClick={onFirstPage}>Go to the first page</Button>
      </Notice>
    );
  }
  if (!exchange.ok) {
    return (
      <Failure exchange={exchange} onRetry={reload}>
        {[400, 404, 422].includes(exchange.status) && reset}
      </Failure>
    );
  }
  if (!page) return <Unreadable exchange={exchange} />;
  if (page.rows.length > 0) return children(page);
  return (
    <Notice icon="empty" title={onReset ? 'No rows match' : 'There are no rows'}>
      {reset}
    </Notice>
  );
}

export function Unreadable({ exchange }: { exchange: NonNullable<Reply['exchange']> }): VNode {
  return (
    <>
      <p class="banner">This reply has a shape that the explorer does not know, so it is shown as it came.</p>
      <Json exchange={exchange} />
    </>
  );
}
