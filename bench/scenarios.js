// What is asked. Each contender has a route of each name, and turns `values` into its own URLs.
// The values of a scenario cost about the same, and take turns.

const from = (start, step) => Array.from({ length: 5 }, (_, index) => start + index * step);
const RANGES = from(270_000, 7000).map((shortest) => ({ shortest, longest: shortest + 5000 }));

export const SCENARIOS = [
  { title: '1. Indexed range', route: 'range', values: RANGES },
  {
    title: '2. Filter, three to-one relations shown',
    route: 'related',
    values: ['Jazz', 'Metal', 'Alternative', 'Folk', 'Blues'].map((genre) => ({ genre })),
  },
  {
    title: '3. Filter through two to-many relations',
    route: 'through',
    values: from(450_000, 1000).map((longerThan) => ({ longerThan })),
  },
  { title: '4. Page with its children', route: 'children', values: from(1, 1).map((page) => ({ page })) },
  {
    title: '5. Search in two columns',
    route: 'search',
    values: ['harbour', 'novak', 'lantern', 'tanaka', 'velvet'].map((term) => ({ term })),
  },
  { title: '6. Page 4,000 with relations', route: 'deep', values: [{ page: 4000 }] },
];

export const CURSORS = [
  { title: 'Cursor page at the start', route: 'cursor', values: [{ row: 0 }] },
  { title: 'Cursor page at row 90,000', route: 'cursor', values: [{ row: 90_000 }] },
];

export const EXTRAS = [
  ...CURSORS,
  { title: 'Range with two facets', route: 'facets', values: RANGES },
  { title: 'Page of 1,000 with relations', route: 'large', size: 1000, values: from(1, 1).map((page) => ({ page })) },
];
