import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { DESCRIPTION_URL } from './api/urls.js';
import { useReply } from './api/use-reply.js';
import { isList, isRow } from './data.js';
import { type Resource, Resources } from './description.js';
import { HeadersDialog } from './headers-dialog.js';
import { ResourceView } from './resource.js';
import { Sidebar } from './sidebar.js';
import { go, useAddress } from './state/address.js';
import { OwnHeaders, storedHeaders, storeHeaders } from './state/headers.js';
import { NewsProvider } from './state/news.js';
import { Failure, Loading, Notice } from './ui/notice.js';
import { resourceTitle } from './words.js';

const TITLE = document.title;

function Explorer(): VNode {
  const address = useAddress();
  // It has no rows, and an open form would go with it.
  const { exchange, reload } = useReply({ url: DESCRIPTION_URL }, { outlastsCaller: true });
  // A guard may lead to a login page, which is a 200 too.
  const described = exchange?.ok && isRow(exchange.json) ? exchange.json.resources : undefined;
  const resources = isList(described) ? (described as Resource[]) : [];
  const resource = resources.find(({ id }) => id === address.resource);

  useEffect(() => {
    if (address.resource === '' && resources[0]) go({ ...address, resource: resources[0].id }, { replace: true });
    document.title = resource ? `${resourceTitle(resource)} · ${TITLE}` : TITLE;
  }, [address.resource, exchange]);

  const instead = (): VNode => {
    if (!exchange || (address.resource === '' && resources.length > 0)) return <Loading />;
    if (!exchange.ok) return <Failure exchange={exchange} onRetry={reload} />;
    if (!described) {
      return (
        <Notice
          isError
          icon="lock"
          title="The routes could not be read"
          lines={['You may need to sign in to the app first.']}
        />
      );
    }
    return resources.length > 0 ? (
      <Notice icon="empty" title="There is no such resource" lines={['Choose one from the list.']} />
    ) : (
      <Notice
        icon="empty"
        title="This app has no resources"
        lines={['Its generic controllers and filtered lists will appear here.']}
      />
    );
  };
  return (
    <Resources.Provider value={resources}>
      <Sidebar title={TITLE} current={resource} />
      <main id="main" tabIndex={-1}>
        {resource ? (
          <ResourceView key={resource.id} resource={resource} values={address.values} />
        ) : (
          <div class="results">
            <h1 class="unseen">{TITLE}</h1>
            {instead()}
          </div>
        )}
      </main>
    </Resources.Provider>
  );
}

export function App(): VNode {
  const [headers, setHeaders] = useState(storedHeaders);
  const [isEditing, setEditing] = useState(false);
  const context = useMemo(() => ({ headers, edit: () => setEditing(true) }), [headers]);
  return (
    <OwnHeaders.Provider value={context}>
      <NewsProvider>
        <Explorer />
      </NewsProvider>
      {isEditing && (
        <HeadersDialog
          headers={headers}
          onClose={() => setEditing(false)}
          onSave={(next) => {
            storeHeaders(next);
            setHeaders(next);
            setEditing(false);
          }}
        />
      )}
    </OwnHeaders.Provider>
  );
}
