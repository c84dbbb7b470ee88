export const COMPARE = ['exact', 'gt', 'gte', 'lt', 'lte', 'range'] as const;
