import type { VNode } from 'preact';

const PATHS = {
  alert: 'M8 5v3.5M8 11h.01M14.5 8a6.5 6.5 0 1 1-13 0 6.5 6.5 0 0 1 13 0',
  calendar: 'M2.5 3.5h11v10h-11zM2.5 6.5h11M5.5 2v3M10.5 2v3',
  chart: 'M3 13V8M8 13V3M13 13V6',
  check: 'M3 8.5l3.2 3L13 4.5',
  close: 'M4 4l8 8M12 4l-8 8',
  code: 'M5 4.5L1.5 8 5 11.5M11 4.5L14.5 8 11 11.5',
  columns: 'M2 3h12v10H2zM6 3v10M10 3v10',
  copy: 'M5.5 5.5h8v8h-8zM10.5 3V2.5h-8v8H3',
  down: 'M8 3v10M4.5 9.5L8 13l3.5-3.5',
  download: 'M8 2v8M4.5 7L8 10.5 11.5 7M2.5 13.5h11',
  edit: 'M2.5 13.5l.7-3L11 2.7 13.3 5l-7.8 7.8z',
  empty: 'M2 9l2-6h8l2 6v4H2zM2 9h3.5l1 1.5h3l1-1.5H14',
  filter: 'M2 4h12M4.5 8h7M6.5 12h3',
  key: 'M7.5 8.5L13.5 2.5M11.5 4.5l2 2M8.5 11a3 3 0 1 1-6 0 3 3 0 0 1 6 0',
  left: 'M10 3.5L5.5 8l4.5 4.5',
  lock: 'M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 0 1 5 0v2',
  menu: 'M2 4h12M2 8h12M2 12h12',
  plus: 'M8 3v10M3 8h10',
  reload: 'M13.5 8a5.5 5.5 0 1 1-1.8-4.1M12.5 1.5v3h-3',
  right: 'M6 3.5L10.5 8 6 12.5',
  search: 'M10.5 10.5L14 14M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0',
  sort: 'M5 6l3-3 3 3M5 10l3 3 3-3',
  table: 'M2 3h12v10H2zM2 6.5h12M6 6.5V13',
  trash: 'M2.5 4.5h11M6 4.5v-2h4v2M4 4.5l.5 9h7l.5-9',
  up: 'M8 13V3M4.5 6.5L8 3l3.5 3.5',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
