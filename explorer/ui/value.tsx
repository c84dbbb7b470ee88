// Shows a value from the API. It is always text, and at most a link within the API's origin.
import type { ComponentChildren, VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { useRowName, useTarget } from '../api/related.js';
import { addressOfRow, addressOfUrl, sameOrigin } from '../api/urls.js';
import { isList, isRow, labelOf, own, textOf, valueAt } from '../data.js';
import { type Link, type Resource, Resources } from '../description.js';
import { hrefOf } from '../state/address.js';

const INSTANT = /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)(?:\.\d+)?Z$/;
const MOST_ITEMS = 3;
/** Each name takes a request. */
const MOST_NAMED = 20;

/** `value` is a row's key, or an object that holds it. */
export function RowLink({
  link,
  value,
  children,
}: {
  link: Link | undefined;
  value: unknown;
  children: ComponentChildren;
}): VNode {
  const target = useTarget(link);
  const key = isRow(value) && link ? valueAt(value, link.field) : value;
  return target && textOf(key) !== '' ? <a href={hrefOf(addressOfRow(target, key))}>{children}</a> : <>{children}</>;
}

/** A link that shows the name of the row that has this key, once that is known. */
function NamedLink({ link, value }: { link: Link; value: unknown }): VNode {
  return (
    <RowLink link={link} value={value}>
      {useRowName(link, value) ?? `#${textOf(value)}`}
    </RowLink>
  );
}

function Text({ text }: { text: string }): VNode {
  const resources = useContext(Resources);
  const [, day, time] = INSTANT.exec(text) ?? [];
  if (day) {
    return (
      <time dateTime={text} title={text}>
        {day} <span class="muted">{time} UTC</span>
      </time>
    );
  }
  const url = sameOrigin(text);
  const address = url && addressOfUrl(url, resources);
  return url ? <a href={address ? hrefOf(address) : url.href}>{text}</a> : <>{text}</>;
}

interface Props {
  readonly value: unknown;
  readonly path: string;
  readonly links: Resource['links'];
  /** It shows only the start of a list. */
  readonly isBrief?: boolean;
  /** It is in a list, where an object goes by its name. */
  readonly isItem?: boolean;
}

export function Value({ value, path, links, isBrief, isItem }: Props): VNode {
  const link = own(links, path);
  if (value === undefined) return <></>;
  if (value === null) return <span class="null">null</span>;
  if (typeof value === 'boolean') return <span class={`flag ${value}`}>{value ? 'Yes' : 'No'}</span>;
  if (isList(value)) {
    if (value.length === 0) return <span class="null">none</span>;
    if (isBrief && value.some((item) => isRow(item) && labelOf(item) === undefined)) {
      return <span class="tag">{value.length === 1 ? '1 item' : `${value.length} items`}</span>;
    }
    const shown = isBrief ? value.slice(0, MOST_ITEMS) : value;
    return (
      <span class="tags">
        {shown.map((item, index) => (
          <span class="tag">
            {link && !isBrief && !isRow(item) && index < MOST_NAMED ? (
              <NamedLink link={link} value={item} />
            ) : (
              <Value value={item} path={path} links={links} isItem />
            )}
          </span>
        ))}
        {shown.length < value.length && <span class="muted">+{value.length - shown.length}</span>}
      </span>
    );
  }
  if (!link && !isRow(value)) return <Text text={textOf(value)} />;
  const name = isRow(value) && (link ?? isItem) ? labelOf(value) : undefined;
  return (
    <RowLink link={link} value={value}>
      {isRow(value) ? (name ?? <code>{textOf(value)}</code>) : `#${textOf(value)}`}
    </RowLink>
  );
}
