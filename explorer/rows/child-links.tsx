import type { VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { addressOfRelated } from '../api/related.js';
import type { Row } from '../data.js';
import { type Resource, Resources } from '../description.js';
import { hrefOf, type Values } from '../state/address.js';
import { Icon } from '../ui/icon.js';
import { resourceTitle } from '../words.js';

/** A link to each route under a row. */
export function ChildLinks({ resource, row, values }: { resource: Resource; row: Row; values: Values }): VNode {
  const resources = useContext(Resources);
  return (
    <>
      {resource.children.map((child) => (
        <a key={child.resource} class="button" href={hrefOf(addressOfRelated(child, row, values))}>
          {resourceTitle(resources.find(({ id }) => id === child.resource)!)
            .split(' / ')
            .at(-1)}
          <Icon name="right" />
        </a>
      ))}
    </>
  );
}
