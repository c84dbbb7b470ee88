import type { VNode } from 'preact';
import { useContext, useState } from 'preact/hooks';
import { type Resource, Resources } from './description.js';
import { hrefOf } from './state/address.js';
import { OwnHeaders } from './state/headers.js';
import { Button } from './ui/button.js';
import { Icon } from './ui/icon.js';
import { resourceTitle } from './words.js';

/** With more resources than this, the list gets a box that narrows it. */
const FEW = 20;

export function Sidebar({ title, current }: { title: string; current: Resource | undefined }): VNode {
  const resources = useContext(Resources);
  const { headers, edit } = useContext(OwnHeaders);
  const [isOpen, setOpen] = useState(false);
  const [sought, setSought] = useState('');
  const found = resources.filter((resource) =>
    `${resource.id} ${resourceTitle(resource)}`.toLowerCase().includes(sought.toLowerCase()),
  );
  const focusContent = (): void => document.querySelector('main')!.focus();
  // On a narrow screen the list folds away, and would take the focus with it.
  const fold = (): void => {
    if (isOpen) focusContent();
    setOpen(false);
  };
  return (
    <header class={isOpen ? 'sidebar open' : 'sidebar'}>
      <a
        class="skip"
        href="#main"
        onClick={(event) => {
          event.preventDefault();
          focusContent();
        }}
      >
        Skip to the content
      </a>
      <div class="brand">
        <span class="logo">
          <Icon name="filter" />
        </span>
        <strong>{title}</strong>
        <Button
          look="quiet"
          icon="menu"
          label="Resources"
          class="narrow-only"
          aria-expanded={isOpen}
          onClick={() => setOpen(!isOpen)}
        />
      </div>
      <nav aria-label="Resources">
        {resources.length > FEW && (
          <input
            type="text"
            aria-label="Find a resource"
            placeholder="Find a resource"
            value={sought}
            onInput={({ currentTarget }) => setSought(currentTarget.value)}
          />
        )}
        {found.map((resource) => (
          <a
            key={resource.id}
            href={hrefOf({ resource: resource.id, values: new Map() })}
            title={resource.id}
            aria-current={resource === current ? 'page' : undefined}
            onClick={fold}
          >
            <span>{resourceTitle(resource)}</span> {resource.version && <span class="count">v{resource.version}</span>}
          </a>
        ))}
      </nav>
      <div class="sidebar-foot">
        <Button look="quiet" icon="key" onClick={edit}>
          Headers {headers.length > 0 && <span class="badge">{headers.length}</span>}
        </Button>
      </div>
    </header>
  );
}
