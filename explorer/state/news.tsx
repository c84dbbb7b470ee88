// What came of the latest write. It outlives the form that made it.
import { type ComponentChildren, createContext, type VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { Toast } from '../ui/toast.js';

interface Told {
  /** It changes after each write, so that lists are read again. */
  readonly revision: number;
  readonly tell: (text: string, options?: { readonly isError: boolean }) => void;
}

export const News = createContext<Told>({ revision: 0, tell: () => undefined });

export function NewsProvider({ children }: { children: ComponentChildren }): VNode {
  const [{ revision, text, isError }, setNews] = useState({ revision: 0, text: '', isError: false });
  useEffect(() => {
    const timer = setTimeout(() => setNews((news) => ({ ...news, text: '' })), isError ? 10_000 : 3000);
    return () => clearTimeout(timer);
  }, [revision]);
  const told = useMemo<Told>(
    () => ({
      revision,
      tell: (next, options) =>
        setNews((news) => ({ revision: news.revision + 1, text: next, isError: false, ...options })),
    }),
    [revision],
  );
  return (
    <News.Provider value={told}>
      {children}
      <div role="status" class="news">
        {text && <Toast key={revision} text={text} isError={isError} />}
      </div>
    </News.Provider>
  );
}
